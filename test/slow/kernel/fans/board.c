// SPDX-License-Identifier: MIT
/*
 * The hardware under Linux's fan drivers: two Super I/O chips, five on an SMBus, a Kraken Z53, an Octo, and a Raspberry
 * Pi 5's fan and thermal zone. All their registers are one array; chips.ts says what they mean.
 *
 * Reading <debugfs>/board gives every change in order, as lines of "address value" in hex. Writing such lines makes changes.
 */
#include <linux/debugfs.h>
#include <linux/hid.h>
#include <linux/i2c.h>
#include <linux/kfifo.h>
#include <linux/module.h>
#include <linux/platform_device.h>
#include <linux/thermal.h>
#include <linux/workqueue.h>
#include <asm/unaligned.h>
#include "board.h"

enum { NCT6798 = 0, IT8628 = 0x1000, MAX31790 = 0x1100, EMC2305 = 0x1200, LM83 = 0x1300, F75375 = 0x1400 };
enum { W83795 = 0x1500, Z53 = 0x1900, OCTO = 0x1a00, PI = 0x1b00 };
enum { LINE = sizeof("0000 00\n") - 1 };

static u8 memory[0x1c00];
static DEFINE_KFIFO(changes, u32, 0x4000);
static DEFINE_SPINLOCK(changes_lock);
static DECLARE_WAIT_QUEUE_HEAD(changed);

static void store(u16 address, u8 value)
{
	spin_lock(&changes_lock);
	if (memory[address] != value && !kfifo_put(&changes, address << 8 | value))
		panic("nobody reads the board's changes");
	memory[address] = value;
	spin_unlock(&changes_lock);
	wake_up(&changed);
}

static ssize_t read_change(struct file *file, char __user *to, size_t size, loff_t *position)
{
	char line[16];
	u32 change;

	if (size < LINE)
		return -EINVAL;
	if (wait_event_interruptible(changed, kfifo_get(&changes, &change)))
		return -ERESTARTSYS;
	sprintf(line, "%04x %02x\n", change >> 8, change & 0xff);
	return copy_to_user(to, line, LINE) ? -EFAULT : LINE;
}

static ssize_t write_change(struct file *file, const char __user *from, size_t size, loff_t *position)
{
	char line[LINE + 1] = {};
	unsigned int address, value;

	if (size < LINE || copy_from_user(line, from, LINE) || sscanf(line, "%x %x", &address, &value) != 2 ||
	    address >= sizeof(memory))
		return -EINVAL;
	store(address, value);
	return LINE;
}

static const struct file_operations file_ops = { .owner = THIS_MODULE, .read = read_change, .write = write_change };

/* Super I/O. Each pair of ports is an index and its data. The configuration ignores the key and the logical device. */

enum { ITE_CONFIG = 0x2e, NUVOTON_CONFIG = 0x4e, ITE_MONITOR = 0xa45, NUVOTON_MONITOR = 0x295, NUVOTON_BANK = 0x4e };

static const u8 ite_config[256] = { [0x20] = 0x86, 0x28, [0x30] = 1, [0x60] = 0x0a, 0x40 };
static const u8 nuvoton_config[256] = { [0x20] = 0xd4, 0x2b, [0x30] = 1, [0x60] = 0x02, 0x90 };
static u8 written[0x1000], bank;

u8 board_in(u16 port)
{
	switch (port - 1) {
	case ITE_CONFIG:
		return ite_config[written[ITE_CONFIG]];
	case NUVOTON_CONFIG:
		return nuvoton_config[written[NUVOTON_CONFIG]];
	case ITE_MONITOR:
		return memory[IT8628 + written[ITE_MONITOR]];
	case NUVOTON_MONITOR:
		return memory[NCT6798 + (bank << 8) + written[NUVOTON_MONITOR]];
	}
	return 0xff;
}
EXPORT_SYMBOL(board_in);

void board_out(u8 value, u16 port)
{
	written[port % sizeof(written)] = value;
	if (port == ITE_MONITOR + 1)
		store(IT8628 + written[ITE_MONITOR], value);
	else if (port == NUVOTON_MONITOR + 1 && written[NUVOTON_MONITOR] == NUVOTON_BANK)
		bank = value & 0x0f;
	else if (port == NUVOTON_MONITOR + 1)
		store(NCT6798 + (bank << 8) + written[NUVOTON_MONITOR], value);
}
EXPORT_SYMBOL(board_out);

/* SMBus. The chips' addresses are consecutive, as their registers are in the array. */

static const struct i2c_board_info clients[] = {
	{ I2C_BOARD_INFO("max31790", 0x29) },
	{ I2C_BOARD_INFO("emc2305", 0x2a) },
	{ I2C_BOARD_INFO("lm83", 0x2b) },
	{ I2C_BOARD_INFO("f75375", 0x2c) },
	{ I2C_BOARD_INFO("w83795g", 0x2d) },
};

/* A W83795's register 0 selects one of its four banks. */
static u8 w83795_bank;

static int transfer(struct i2c_adapter *adapter, u16 address, unsigned short flags, char direction, u8 command, int kind,
		    union i2c_smbus_data *data)
{
	unsigned int chip = address - clients[0].addr, first = MAX31790 + (chip << 8), byte;

	if (chip >= ARRAY_SIZE(clients))
		return -ENXIO;
	if (kind != I2C_SMBUS_BYTE_DATA && kind != I2C_SMBUS_WORD_DATA)
		return -EOPNOTSUPP;
	if (first == W83795 && command == 0) {
		if (direction == I2C_SMBUS_WRITE)
			w83795_bank = data->byte & 3;
		data->byte = w83795_bank;
		return 0;
	}
	if (first == W83795)
		first += w83795_bank << 8;
	for (byte = 0; byte < (kind == I2C_SMBUS_WORD_DATA ? 2 : 1); byte++) {
		u16 at = first + command + byte;

		if (direction == I2C_SMBUS_READ) {
			data->block[byte] = memory[at];
			continue;
		}
		store(at, data->block[byte]);
		/* A MAX31790 takes a duty in one register and shows it in another. */
		if (at >= MAX31790 + 0x40 && at < MAX31790 + 0x4c)
			store(at - 0x10, data->block[byte]);
	}
	return 0;
}

static u32 functionality(struct i2c_adapter *adapter)
{
	return I2C_FUNC_SMBUS_BYTE_DATA | I2C_FUNC_SMBUS_WORD_DATA;
}

static const struct i2c_algorithm algorithm = { .smbus_xfer = transfer, .functionality = functionality };
static struct i2c_adapter smbus = { .owner = THIS_MODULE, .name = "board", .algo = &algorithm };

/* Kraken Z53. Its only control is a curve for the pump and one for the fan: a duty for each degree from 20 to 59 °C. */

enum { PUMP_CURVE = Z53, FAN_CURVE = Z53 + 0x40, POINTS = 40, COOLANT = 30 };

/* Vendor-defined: the input reports 0x11 and 0x75, of 63 bytes after their number. */
static u8 descriptor[] = { 0x06, 0x00, 0xff, 0x09, 0x01, 0xa1, 0x01, 0x15, 0x00, 0x26, 0xff, 0x00, 0x75, 0x08, 0x95,
			   0x3f, 0x85, 0x11, 0x09, 0x01, 0x81, 0x02, 0x85, 0x75, 0x09, 0x01, 0x81, 0x02, 0xc0 };

static int kraken_receive(struct hid_device *kraken, u8 *request, size_t size)
{
	u8 reply[64] = { request[0] + 1, [15] = COOLANT, [18] = 8, [19] = memory[PUMP_CURVE + COOLANT - 20],
			 [24] = 4, [25] = memory[FAN_CURVE + COOLANT - 20] };
	int point;

	if (request[0] == 0x10 || request[0] == 0x74)
		hid_input_report(kraken, HID_INPUT_REPORT, reply, sizeof(reply), 1);
	for (point = 0; request[0] == 0x72 && point < POINTS; point++)
		store((request[1] == 1 ? PUMP_CURVE : FAN_CURVE) + point, request[4 + point]);
	return size;
}

static int kraken_parse(struct hid_device *kraken)
{
	return hid_parse_report(kraken, descriptor, sizeof(descriptor));
}

static int kraken_request(struct hid_device *kraken, u8 number, u8 *bytes, size_t size, u8 type, int request)
{
	return -EIO;
}

static int wire_start(struct hid_device *device)
{
	return 0;
}

static void wire_stop(struct hid_device *device)
{
}

static struct hid_ll_driver kraken_wire = {
	.start = wire_start, .open = wire_start, .stop = wire_stop, .close = wire_stop,
	.parse = kraken_parse, .raw_request = kraken_request, .output_report = kraken_receive,
};

/*
 * Octo. Its settings are one feature report, which has a mode byte and a duty in hundredths of a percent for each fan.
 * The array keeps the mode and whole percent. It sends its readings unasked.
 */

enum { OCTO_FANS = 8, OCTO_SETTINGS = 3, FIRST_MODE = 0x5a, SETTINGS_PER_FAN = 0x55 };
enum { FIRST_THERMOMETER = 0x3d, THERMOMETERS = 20, FIRST_RPM = 0x85, READINGS_PER_FAN = 13 };

/* Vendor-defined: the input report 1, of 255 bytes after its number. */
static u8 octo_descriptor[] = { 0x06, 0x00, 0xff, 0x09, 0x01, 0xa1, 0x01, 0x15, 0x00, 0x26, 0xff, 0x00,
				0x75, 0x08, 0x95, 0xff, 0x85, 0x01, 0x09, 0x01, 0x81, 0x02, 0xc0 };
static struct hid_device *octo;

static void octo_report(struct work_struct *work)
{
	u8 readings[256] = { 1 };
	int index;

	for (index = 0; index < THERMOMETERS; index++)
		put_unaligned_be16(index ? 0x7fff : COOLANT * 100, readings + FIRST_THERMOMETER + 2 * index);
	for (index = 0; index < OCTO_FANS; index++)
		put_unaligned_be16(1500, readings + FIRST_RPM + READINGS_PER_FAN * index);
	hid_input_report(octo, HID_INPUT_REPORT, readings, sizeof(readings), 1);
	schedule_delayed_work(to_delayed_work(work), HZ / 4);
}

static DECLARE_DELAYED_WORK(octo_reports, octo_report);

static int octo_request(struct hid_device *device, u8 number, u8 *bytes, size_t size, u8 type, int request)
{
	int fan;

	for (fan = 0; number == OCTO_SETTINGS && fan < OCTO_FANS; fan++) {
		u8 *mode = bytes + FIRST_MODE + SETTINGS_PER_FAN * fan;

		if (request == HID_REQ_GET_REPORT) {
			*mode = memory[OCTO + 2 * fan];
			put_unaligned_be16(100 * memory[OCTO + 2 * fan + 1], mode + 1);
		} else {
			store(OCTO + 2 * fan, *mode);
			store(OCTO + 2 * fan + 1, DIV_ROUND_CLOSEST(get_unaligned_be16(mode + 1), 100));
		}
	}
	return size;
}

static int octo_parse(struct hid_device *device)
{
	return hid_parse_report(device, octo_descriptor, sizeof(octo_descriptor));
}

static struct hid_ll_driver octo_wire = {
	.start = wire_start, .open = wire_start, .stop = wire_stop, .close = wire_stop,
	.parse = octo_parse, .raw_request = octo_request,
};

/* Raspberry Pi 5: a PWM, and a zone whose active trip N asks for the fan's level N + 1. */

enum { PI_DUTY = PI, PI_CELSIUS, ACTIVE_TRIPS = 4 };

static const int trips[] = { 50000, 60000, 67500, 75000, 110000 };
struct pwm_device *board_pwm;
EXPORT_SYMBOL(board_pwm);

static int apply(struct pwm_chip *chip, struct pwm_device *pwm, const struct pwm_state *state)
{
	store(PI_DUTY, state->enabled ? DIV_ROUND_CLOSEST(state->duty_cycle * 255, state->period) : 0);
	return 0;
}

static int bind(struct thermal_zone_device *zone, struct thermal_cooling_device *cooler)
{
	int trip, error = 0;

	for (trip = 0; !error && trip < ACTIVE_TRIPS && !strcmp(cooler->type, "pwm-fan"); trip++)
		error = thermal_zone_bind_cooling_device(zone, trip, cooler, trip + 1, trip + 1, THERMAL_WEIGHT_DEFAULT);
	return error;
}

static int unbind(struct thermal_zone_device *zone, struct thermal_cooling_device *cooler)
{
	int trip;

	for (trip = 0; trip < ACTIVE_TRIPS; trip++)
		thermal_zone_unbind_cooling_device(zone, trip, cooler);
	return 0;
}

static int get_temp(struct thermal_zone_device *zone, int *temperature)
{
	*temperature = memory[PI_CELSIUS] * 1000;
	return 0;
}

static int get_trip_type(struct thermal_zone_device *zone, int trip, enum thermal_trip_type *type)
{
	*type = trip < ACTIVE_TRIPS ? THERMAL_TRIP_ACTIVE : THERMAL_TRIP_CRITICAL;
	return 0;
}

static int get_trip_temp(struct thermal_zone_device *zone, int trip, int *temperature)
{
	*temperature = trips[trip];
	return 0;
}

static int get_trip_hyst(struct thermal_zone_device *zone, int trip, int *hysteresis)
{
	*hysteresis = trip < ACTIVE_TRIPS ? 5000 : 0;
	return 0;
}

static int get_crit_temp(struct thermal_zone_device *zone, int *temperature)
{
	return get_trip_temp(zone, ACTIVE_TRIPS, temperature);
}

static const struct pwm_ops pwm_ops = { .owner = THIS_MODULE, .apply = apply };
static struct pwm_chip pwm_chip = { .ops = &pwm_ops, .npwm = 1 };
static struct thermal_zone_device_ops zone_ops = {
	.bind = bind, .unbind = unbind, .get_temp = get_temp, .get_crit_temp = get_crit_temp,
	.get_trip_type = get_trip_type, .get_trip_temp = get_trip_temp, .get_trip_hyst = get_trip_hyst,
};

/* The guest exists for this board alone, so nothing is ever taken down, and a failure ends the guest. */
static void *must(void *result)
{
	if (IS_ERR(result))
		panic("the board could not be set up: %pe", result);
	return result;
}

static struct hid_device *plug_in(struct device *parent, struct hid_ll_driver *wire, u16 vendor, u16 product)
{
	struct hid_device *device = must(hid_allocate_device());

	device->dev.parent = parent;
	device->ll_driver = wire;
	device->bus = BUS_USB;
	device->vendor = vendor;
	device->product = product;
	must(ERR_PTR(hid_add_device(device)));
	return device;
}

static int __init start(void)
{
	struct platform_device *board = must(platform_device_register_simple("board", -1, NULL, 0));
	struct thermal_zone_device *zone;
	int index;

	must(debugfs_create_file("board", 0600, NULL, NULL, &file_ops));
	pwm_chip.dev = smbus.dev.parent = &board->dev;

	must(ERR_PTR(i2c_add_adapter(&smbus)));
	for (index = 0; index < ARRAY_SIZE(clients); index++)
		must(i2c_new_client_device(&smbus, &clients[index]));

	plug_in(&board->dev, &kraken_wire, 0x1e71, 0x3008);
	octo = plug_in(&board->dev, &octo_wire, 0x0c70, 0xf011);
	schedule_delayed_work(&octo_reports, 0);

	must(ERR_PTR(pwmchip_add(&pwm_chip)));
	board_pwm = must(pwm_request_from_chip(&pwm_chip, 0, "fan"));
	board_pwm->args.period = 41566;
	must(platform_device_register_simple("pwm-fan", -1, NULL, 0));
	zone = must(thermal_zone_device_register("cpu-thermal", ARRAY_SIZE(trips), 0, NULL, &zone_ops, NULL, 0, 100));
	return thermal_zone_device_enable(zone);
}

module_init(start);
MODULE_LICENSE("Dual MIT/GPL");
