/* SPDX-License-Identifier: MIT */
/* Is included before drivetemp. Even on an AHCI port, QEMU's disks report a parallel cable, which the driver refuses. */
#include <linux/ata.h>

#define ata_id_is_sata(id) true
