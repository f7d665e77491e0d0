// SPDX-License-Identifier: MIT
/*
 * I2C adapters whose wire is a TCP connection, so that chips on the host appear at a real /dev/i2c-N.
 * Each poses as one kind of hardware. The other end is relay.ts.
 *
 * Request: the number of messages, then for each its address, kind and length, and a write's bytes.
 * Reply: an errno or 0, then for each read its length and bytes.
 */
#include <linux/i2c.h>
#include <linux/inet.h>
#include <linux/module.h>
#include <linux/net.h>
#include <net/tcp.h>

enum { KIND_WRITE, KIND_READ, KIND_COUNTED };

static char *host;
static ushort port;
module_param(host, charp, 0);
module_param(port, ushort, 0);

static struct socket *wire;
static DEFINE_MUTEX(wire_lock);

static bool receive(u8 *bytes, size_t length)
{
	struct msghdr header = {};
	struct kvec vector = { bytes, length };

	return !length || kernel_recvmsg(wire, &header, &vector, 1, length, MSG_WAITALL) == length;
}

static int exchange(struct i2c_msg *messages, int count)
{
	u8 request[256], status, length;
	struct msghdr header = {};
	struct kvec vector = { request, 0 };
	struct i2c_msg *message;

	request[vector.iov_len++] = count;
	for (message = messages; message < messages + count; message++) {
		bool reads = message->flags & I2C_M_RD;

		if (vector.iov_len + 3 + message->len > sizeof(request))
			return -EMSGSIZE;
		request[vector.iov_len++] = message->addr;
		request[vector.iov_len++] = message->flags & I2C_M_RECV_LEN ? KIND_COUNTED : reads ? KIND_READ : KIND_WRITE;
		request[vector.iov_len++] = message->len;
		if (!reads) {
			memcpy(request + vector.iov_len, message->buf, message->len);
			vector.iov_len += message->len;
		}
	}
	if (kernel_sendmsg(wire, &header, &vector, 1, vector.iov_len) < 0 || !receive(&status, 1))
		return -EIO;
	if (status)
		return -status;
	for (message = messages; message < messages + count; message++) {
		if (!(message->flags & I2C_M_RD))
			continue;
		if (!receive(&length, 1) || !receive(message->buf, length))
			return -EIO;
		message->len = length;
	}
	return count;
}

static int transfer(struct i2c_adapter *adapter, struct i2c_msg *messages, int count)
{
	int result;

	mutex_lock(&wire_lock);
	result = exchange(messages, count);
	mutex_unlock(&wire_lock);
	return result;
}

static u32 functionality(struct i2c_adapter *adapter)
{
	return (unsigned long)adapter->algo_data;
}

static const struct i2c_algorithm algorithm = { .master_xfer = transfer, .functionality = functionality };

#define ADAPTER(kind, functions) \
	{ .owner = THIS_MODULE, .name = "relay-" kind, .algo = &algorithm, .algo_data = (void *)(functions) }

static struct i2c_adapter adapters[] = {
	ADAPTER("pi", I2C_FUNC_I2C | I2C_FUNC_SMBUS_EMUL),
	ADAPTER("pc", I2C_FUNC_SMBUS_EMUL_ALL),
};

static int __init start(void)
{
	struct sockaddr_in address = { .sin_family = AF_INET, .sin_port = htons(port), .sin_addr.s_addr = in_aton(host) };
	int index, error = sock_create_kern(&init_net, AF_INET, SOCK_STREAM, IPPROTO_TCP, &wire);

	if (!error)
		error = kernel_connect(wire, (struct sockaddr *)&address, sizeof(address), 0);
	if (!error)
		tcp_sock_set_nodelay(wire->sk);
	for (index = 0; !error && index < ARRAY_SIZE(adapters); index++)
		error = i2c_add_adapter(&adapters[index]);
	return error;
}

module_init(start);
MODULE_LICENSE("Dual MIT/GPL");
