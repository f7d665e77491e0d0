/* SPDX-License-Identifier: MIT */
/* Is included before pwm-fan, and answers as a Raspberry Pi 5's device tree would. x86 has none. */
#include <linux/of.h>
#include <linux/string.h>
#include "board.h"

static const u32 cooling_levels[] = { 0, 75, 125, 175, 250 };

#define devm_pwm_get(device, name) board_pwm
#define of_find_property(node, name, length) ((void)(node), true)
#define of_property_count_u32_elems(node, name) ARRAY_SIZE(cooling_levels)
#define of_property_read_u32_array(node, name, to, count) (memcpy(to, cooling_levels, sizeof(cooling_levels)), 0)
