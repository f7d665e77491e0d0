/* SPDX-License-Identifier: MIT */
/* Is included before a Super I/O driver, and leads its port accesses to board.c. */
#include <linux/io.h>
#include "board.h"

#undef inb
#undef inb_p
#undef outb
#undef outb_p
#define inb board_in
#define inb_p board_in
#define outb board_out
#define outb_p board_out

/* The driver defines its own. */
#undef pr_fmt
