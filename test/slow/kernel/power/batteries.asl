// Firmware for the guest: a battery that counts in mWh, one that counts in mAh, and an unplugged adapter.
DefinitionBlock ("", "SSDT", 2, "TEST", "BATTERY", 1)
{
    Device (\_SB.BAT0)
    {
        Name (_HID, EisaId ("PNP0C0A"))
        Name (_UID, 0)
        Name (_STA, 0x1F)
        // Unit, design and last full capacity, rechargeable, design mV, two warning levels, two steps, and names.
        Name (_BIF, Package () { 0, 50000, 45000, 1, 11400, 2000, 1000, 10, 10, "Energy", "4711", "LION", "Test" })
        // Discharging, rate, what is left, and mV.
        Name (_BST, Package () { 1, 7250, 27000, 11900 })
    }
    Device (\_SB.BAT1)
    {
        Name (_HID, EisaId ("PNP0C0A"))
        Name (_UID, 1)
        Name (_STA, 0x1F)
        Name (_BIF, Package () { 1, 4000, 3200, 1, 11400, 200, 100, 10, 10, "Charge", "4712", "LION", "Test" })
        Name (_BST, Package () { 1, 900, 2400, 12000 })
    }
    Device (\_SB.AC)
    {
        Name (_HID, "ACPI0003")
        Method (_PSR) { Return (0) }
    }
}
