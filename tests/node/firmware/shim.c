// Loaded into the firmware with LD_PRELOAD.
//
// Its API, which would listen on every interface, gets port $NODE_PORT of loopback.
// Its I²C bus is the packet socket $NODE_BUS. A request there is the address, the count
// to read, and the bytes to write. The reply is an errno, and the bytes that were read.
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <linux/i2c-dev.h>
#include <linux/i2c.h>
#include <netinet/in.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

static int setting(const char *name) { return atoi(getenv(name)); }

int bind(int fd, __CONST_SOCKADDR_ARG address, socklen_t size) {
  if (address.__sockaddr__->sa_family != AF_INET) {
    errno = EAFNOSUPPORT;
    return -1;
  }
  struct sockaddr_in own = *address.__sockaddr_in__;
  own.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
  if (own.sin_port) own.sin_port = htons(setting("NODE_PORT"));
  return syscall(SYS_bind, fd, &own, size);
}

int open(const char *path, int flags, ...) {
  va_list rest;
  va_start(rest, flags);
  int mode = va_arg(rest, int);
  va_end(rest);
  if (!strcmp(path, "/dev/i2c-simulated")) return setting("NODE_BUS");
  return syscall(SYS_openat, AT_FDCWD, path, flags, mode);
}

int ioctl(int fd, unsigned long request, ...) {
  va_list rest;
  va_start(rest, request);
  struct i2c_rdwr_ioctl_data *call = va_arg(rest, void *);
  va_end(rest);
  if (request != I2C_RDWR) return syscall(SYS_ioctl, fd, request, call);

  unsigned char packet[2 + 255] = {call->msgs[0].addr}, *read_into = NULL;
  size_t size = 2;
  for (struct i2c_msg *message = call->msgs; message < call->msgs + call->nmsgs; message++) {
    if (message->len > 255) abort();
    if (message->flags & I2C_M_RD) {
      packet[1] = message->len;
      read_into = message->buf;
    } else if (message->len) {
      memcpy(packet + size, message->buf, message->len);
      size += message->len;
    }
  }
  ssize_t got = send(fd, packet, size, MSG_NOSIGNAL) < 0 ? -1 : recv(fd, packet, sizeof packet, 0);
  if (got < 1 || packet[0]) {
    errno = got < 1 ? ENODEV : packet[0];
    return -1;
  }
  if (read_into) memcpy(read_into, packet + 1, got - 1);
  return call->nmsgs;
}
