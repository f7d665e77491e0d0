// Registers zones with the kernel's real powercap core, as intel_rapl does. Each draws steady watts.
#include <linux/ktime.h>
#include <linux/module.h>
#include <linux/powercap.h>

/* So small that the package wraps every few seconds. */
#define RANGE_UJ 300000000ULL

static struct steady {
	const char *name;
	int parent;
	u64 watts;
	struct powercap_zone core;
} zones[] = { { "package-0", -1, 40 }, { "dram", 0, 3 }, { "psys", -1, 55 } };

static int energy(struct powercap_zone *core, u64 *value)
{
	*value = container_of(core, struct steady, core)->watts * ktime_to_us(ktime_get()) % RANGE_UJ;
	return 0;
}

static int range(struct powercap_zone *core, u64 *value)
{
	*value = RANGE_UJ;
	return 0;
}

static int limit(struct powercap_zone *core, int id, u64 *value)
{
	*value = 65000000;
	return 0;
}

static int release(struct powercap_zone *core) { return 0; }
static int refuse(struct powercap_zone *core, int id, u64 value) { return -EACCES; }
static const char *limit_name(struct powercap_zone *core, int id) { return "long_term"; }

static const struct powercap_zone_ops zone_ops = {
	.get_energy_uj = energy, .get_max_energy_range_uj = range, .release = release,
};
static const struct powercap_zone_constraint_ops limit_ops = {
	.get_power_limit_uw = limit, .set_power_limit_uw = refuse,
	.get_time_window_us = limit, .set_time_window_us = refuse, .get_name = limit_name,
};

static int __init start(void)
{
	struct powercap_control_type *type = powercap_register_control_type(NULL, "intel-rapl", NULL);
	struct powercap_zone *made;
	struct steady *zone;

	if (IS_ERR(type))
		return PTR_ERR(type);
	for (zone = zones; zone < zones + ARRAY_SIZE(zones); zone++) {
		made = powercap_register_zone(&zone->core, type, zone->name,
					      zone->parent < 0 ? NULL : &zones[zone->parent].core, &zone_ops, 1, &limit_ops);
		if (IS_ERR(made))
			return PTR_ERR(made);
	}
	return 0;
}

module_init(start);
MODULE_LICENSE("Dual MIT/GPL");
