/* The board's side of the serial protocol, and its watchdog. Portable C99: no heap, no floats.
 * docs/reference.md has the frame layout. Call every function from one context. */
#ifndef POWERCTL_CORE_H
#define POWERCTL_CORE_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define POWERCTL_RATE_HZ 2000
#define POWERCTL_SAMPLE_SIZE 11
#define POWERCTL_COMMAND_SIZE 8
#define POWERCTL_MAX_MILLIVOLTS 10000

typedef struct {
  uint32_t mean;            /* recent mean of the output, mV * 1024 */
  uint16_t output;          /* mV */
  uint16_t sample_number;
  uint16_t command_number;
  uint16_t silent_ticks;
  uint16_t hold_ticks;      /* for how long the mean is held before it is ramped down */
  uint8_t latched;          /* commands are ignored until the output is down and 0 V is sent */
  uint8_t received_size;
  uint8_t received[POWERCTL_COMMAND_SIZE];
} powerctl_core;

/* Start unpowered and latched, so that a reset in mid-run does not obey the old commands. */
void powerctl_init(powerctl_core *core);

/* Take one byte from the host. */
void powerctl_receive(powerctl_core *core, uint8_t byte);

/* Call at POWERCTL_RATE_HZ with the sensor scaled to 0..65535. Fills the frame to send,
 * and returns the output in mV. */
uint16_t powerctl_tick(powerctl_core *core, uint16_t sensor, uint8_t frame[POWERCTL_SAMPLE_SIZE]);

#ifdef __cplusplus
}
#endif

#endif
