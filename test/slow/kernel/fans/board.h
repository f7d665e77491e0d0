/* SPDX-License-Identifier: MIT */
/* What board.c offers to the drivers in place of I/O ports and a device tree. */
#include <linux/pwm.h>

u8 board_in(u16 port);
void board_out(u8 value, u16 port);
extern struct pwm_device *board_pwm;
