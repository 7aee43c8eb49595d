#include "powerctl_core.h"

#include <string.h>

#define VERSION 2
#define SYNC 0xA5
#define SAMPLE_SYNC 0x5A
#define COMMAND_SYNC 0xC3
#define HOLD_SYNC 0xC4
#define TICKS_PER_MS (POWERCTL_RATE_HZ / 1000)
#define DEFAULT_HOLD_MS 500
#define LONGEST_HOLD_MS 10000
#define TIMEOUT_TICKS 90 /* 45 ms: after the host's own guard, and within 50 ms */
#define MEAN_SHIFT 10    /* 1024 ticks, about half a second */

/* CRC-16/CCITT-FALSE, a byte at a time without a table. */
static uint16_t checksum(const uint8_t *data, uint8_t size) {
  uint16_t crc = 0xFFFF;
  while (size--) {
    uint16_t x = (uint8_t)((crc >> 8) ^ *data++);
    x ^= x >> 4;
    crc = (uint16_t)((crc << 8) ^ (x << 12) ^ (x << 5) ^ x);
  }
  return crc;
}

static uint16_t get16(const uint8_t *bytes) {
  return (uint16_t)(bytes[0] | (uint16_t)bytes[1] << 8);
}

static void put16(uint8_t *bytes, uint16_t value) {
  bytes[0] = (uint8_t)value;
  bytes[1] = (uint8_t)(value >> 8);
}

static void obey(powerctl_core *core, uint16_t number, uint16_t millivolts) {
  uint16_t step = (uint16_t)(number - core->command_number);
  if (core->output == 0 && millivolts == 0) {
    /* Unpowered and asked to stay so: a new host may start from any number. */
    core->latched = 0;
  } else if (core->latched || step == 0 || step >= 0x8000 || millivolts > POWERCTL_MAX_MILLIVOLTS) {
    return;
  }
  core->command_number = number;
  core->output = millivolts;
  core->silent_ticks = 0;
}

void powerctl_init(powerctl_core *core) {
  memset(core, 0, sizeof *core);
  core->latched = 1;
  core->hold_ticks = DEFAULT_HOLD_MS * TICKS_PER_MS;
}

void powerctl_receive(powerctl_core *core, uint8_t byte) {
  uint8_t *frame = core->received;
  frame[core->received_size++] = byte;
  if (core->received_size < POWERCTL_COMMAND_SIZE) {
    return;
  }
  if (frame[0] == SYNC && (frame[1] == COMMAND_SYNC || frame[1] == HOLD_SYNC) &&
      get16(frame + 6) == checksum(frame + 2, 4)) {
    if (frame[1] == COMMAND_SYNC) {
      obey(core, get16(frame + 2), get16(frame + 4));
    } else if (get16(frame + 2) <= LONGEST_HOLD_MS) {
      core->hold_ticks = (uint16_t)(get16(frame + 2) * TICKS_PER_MS);
    }
    core->received_size = 0;
  } else {
    /* Slide by one byte: the next true frame may begin inside this false one. */
    memmove(frame, frame + 1, --core->received_size);
  }
}

uint16_t powerctl_tick(powerctl_core *core, uint16_t sensor, uint8_t frame[POWERCTL_SAMPLE_SIZE]) {
  uint8_t holding = 0;
  if (!core->latched && ++core->silent_ticks > TIMEOUT_TICKS) {
    /* The mean holds the load; the last impulse would drive it away. */
    if (core->output > 0) {
      core->output = (uint16_t)(core->mean >> MEAN_SHIFT);
    }
    core->latched = core->output == 0 || core->silent_ticks > TIMEOUT_TICKS + core->hold_ticks;
    holding = !core->latched;
  }
  if (core->latched && core->output > 0 && (core->sample_number & 1)) {
    core->output--; /* 1 V/s */
  }
  core->mean = core->mean - (core->mean >> MEAN_SHIFT) + core->output;

  frame[0] = SYNC;
  frame[1] = SAMPLE_SYNC;
  put16(frame + 2, ++core->sample_number);
  put16(frame + 4, sensor);
  put16(frame + 6, core->output);
  frame[8] = (uint8_t)(VERSION << 4 | holding << 1 | core->latched);
  put16(frame + 9, checksum(frame + 2, 7));
  return core->output;
}
