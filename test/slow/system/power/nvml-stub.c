// Stands in for NVIDIA's library, with one card. The folder $STUB holds its values, a file each, and gets a log of calls.
// A missing file is "not supported". The files "crash" and "hang" make the library do so.
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { GOOD = 0, UNINITIALIZED = 1, BAD_ARGUMENT = 2, UNSUPPORTED = 3, NOT_FOUND = 6, BAD_VERSION = 25 };
typedef struct { unsigned version; int sensor, temperature; } temperature_v1;
static int sessions, card;

static FILE *file(const char *name, const char *mode) {
  char path[4096];
  snprintf(path, sizeof path, "%s/%s", getenv("STUB"), name);
  return fopen(path, mode);
}

static void note(const char *call) {
  FILE *log = file("calls", "a");
  fprintf(log, "%d %s\n", getpid(), call);
  fclose(log);
}

static int get(void *handle, const char *name, unsigned *value) {
  if (!sessions) return UNINITIALIZED;
  if (handle != &card) return BAD_ARGUMENT;
  if (file("crash", "r")) raise(SIGKILL);
  if (file("hang", "r")) pause();
  FILE *source = file(name, "r");
  if (!source) return UNSUPPORTED;
  int found = fscanf(source, "%u", value);
  fclose(source);
  return found == 1 ? GOOD : UNSUPPORTED;
}

static int numbered(void *handle, const char *stem, unsigned number, unsigned *value) {
  char name[32];
  snprintf(name, sizeof name, "%s%u", stem, number);
  return get(handle, name, value);
}

int nvmlInitWithFlags(unsigned flags) { note("init"); sessions++; return GOOD; }
int nvmlInit_v2(void) { return nvmlInitWithFlags(0); }
int nvmlShutdown(void) { note("shutdown"); return sessions ? (sessions--, GOOD) : UNINITIALIZED; }
int nvmlSystemGetDriverVersion(char *text, unsigned size) { snprintf(text, size, "570.1"); return GOOD; }
int nvmlDeviceGetName(void *handle, char *text, unsigned size) { snprintf(text, size, "NVIDIA Stub 1"); return GOOD; }
int nvmlDeviceGetPowerUsage(void *handle, unsigned *value) { return get(handle, "power", value); }
int nvmlDeviceGetEnforcedPowerLimit(void *handle, unsigned *value) { return get(handle, "limit", value); }
int nvmlDeviceGetTemperature(void *handle, int sensor, unsigned *value) { return numbered(handle, "old_temperature", sensor, value); }
int nvmlDeviceGetTemperatureThreshold(void *handle, int which, unsigned *value) { return numbered(handle, "threshold", which, value); }
int nvmlDeviceGetNumFans(void *handle, unsigned *value) { return get(handle, "fans", value); }
int nvmlDeviceGetFanSpeed_v2(void *handle, unsigned fan, unsigned *value) { return numbered(handle, "fan", fan, value); }

int nvmlDeviceGetHandleByPciBusId_v2(const char *address, void **handle) {
  *handle = &card;
  return !sessions ? UNINITIALIZED : strcmp(address, "0000:01:00.0") ? NOT_FOUND : GOOD;
}

int nvmlDeviceGetPowerManagementLimitConstraints(void *handle, unsigned *least, unsigned *most) {
  return get(handle, "least", least) ?: get(handle, "most", most);
}

int nvmlDeviceGetTemperatureV(void *handle, temperature_v1 *it) {
  if (it->version != (sizeof *it | 1 << 24)) return BAD_VERSION;
  return numbered(handle, "temperature", it->sensor, (unsigned *)&it->temperature);
}
