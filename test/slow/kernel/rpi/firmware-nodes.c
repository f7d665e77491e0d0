// Stands in for a Raspberry Pi's /dev/vcio_gencmd and /dev/vcio. The answers are parameters, and each request is logged.
#include <linux/cred.h>
#include <linux/delay.h>
#include <linux/fs.h>
#include <linux/miscdevice.h>
#include <linux/module.h>
#include <linux/sched/signal.h>
#include <linux/slab.h>
#include <linux/uaccess.h>

#define MESSAGE_BYTES 4124
#define TEXT_AT 24

static char pmic_read_adc[1024], get_throttled[32];
module_param_string(pmic_read_adc, pmic_read_adc, sizeof(pmic_read_adc), 0644);
module_param_string(get_throttled, get_throttled, sizeof(get_throttled), 0644);
/* While it is set, no call returns. */
static bool hang;
module_param(hang, bool, 0644);
/* An older kernel has only /dev/vcio. */
static bool narrow = true;
module_param(narrow, bool, 0444);

static long ask(struct file *file, unsigned int request, unsigned long argument)
{
	struct miscdevice *node = file->private_data;
	void __user *user = (void __user *)argument;
	const char *answer;
	u32 *words;
	char *text;
	long result;

	if (request != _IOWR(100, 0, char *))
		return -EINVAL;
	words = memdup_user(user, MESSAGE_BYTES);
	if (IS_ERR(words))
		return PTR_ERR(words);
	pr_info("firmware request: %s %u %x %38phN\n", node->name, __kuid_val(current_uid()), request, words);
	while (READ_ONCE(hang) && !fatal_signal_pending(current))
		msleep(50);

	text = (char *)words + TEXT_AT;
	answer = !strcmp(text, "pmic_read_adc") ? pmic_read_adc : !strcmp(text, "get_throttled") ? get_throttled : NULL;
	words[1] = 0x80000000;
	words[5] = answer ? 0 : -1;
	strcpy(text, answer ?: "error=1 error_msg=\"Command not registered\"");
	result = copy_to_user(user, words, MESSAGE_BYTES) ? -EFAULT : 0;
	kfree(words);
	return result;
}

static const struct file_operations operations = { .owner = THIS_MODULE, .unlocked_ioctl = ask };
static struct miscdevice gencmd = { .minor = MISC_DYNAMIC_MINOR, .name = "vcio_gencmd", .fops = &operations };
static struct miscdevice vcio = { .minor = MISC_DYNAMIC_MINOR, .name = "vcio", .fops = &operations };

static int __init add_nodes(void)
{
	return (narrow ? misc_register(&gencmd) : 0) ?: misc_register(&vcio);
}

static void __exit remove_nodes(void)
{
	misc_deregister(&vcio);
	if (narrow)
		misc_deregister(&gencmd);
}

module_init(add_nodes);
module_exit(remove_nodes);
MODULE_LICENSE("Dual MIT/GPL");
