/* An ATmega328P under simavr, stepped one sample at a time. */
#include <simavr/avr_adc.h>
#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>
#include <simavr/sim_elf.h>
#include <stdlib.h>
#include <string.h>

#define CYCLES_PER_TICK 8000
#define CYCLES_PER_BYTE 160 /* at a million baud */
#define DDRB 0x24
#define TCCR1A 0x80
#define OCR1A 0x88

typedef struct {
  avr_t *avr;
  avr_cycle_count_t due;
  uint8_t sent[256];
  int sent_size;
} uno;

static void on_byte(avr_irq_t *irq, uint32_t byte, void *self) {
  uno *board = self;
  if (board->sent_size < (int)sizeof board->sent) board->sent[board->sent_size++] = byte;
}

uno *uno_open(const char *path) {
  elf_firmware_t firmware = {0};
  if (elf_read_firmware(path, &firmware)) return NULL;
  uno *board = calloc(1, sizeof *board);
  avr_t *avr = board->avr = avr_make_mcu_by_name("atmega328p");
  avr_init(avr);
  avr_load_firmware(avr, &firmware);
  avr->frequency = 16000000;
  avr->vcc = avr->avcc = avr->aref = 5000;
  uint32_t flags = 0; /* no echo on the console, and no sleep in real time */
  avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &flags);
  avr_irq_register_notify(avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_OUTPUT), on_byte,
                          board);
  return board;
}

/* Send it `data`, run one tick, and copy out what it sent. Returns the number of those bytes. */
int uno_tick(uno *board, int sensor_millivolts, const uint8_t *data, int size, uint8_t *sent) {
  avr_t *avr = board->avr;
  avr_irq_t *line = avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_INPUT);
  avr_raise_irq(avr_io_getirq(avr, AVR_IOCTL_ADC_GETIRQ, ADC_IRQ_ADC0), sensor_millivolts);
  avr_cycle_count_t next_byte = board->due;
  board->sent_size = 0;
  for (board->due += CYCLES_PER_TICK; avr->cycle < board->due;) {
    if (size && avr->cycle >= next_byte) {
      avr_raise_irq(line, *data++);
      size--, next_byte += CYCLES_PER_BYTE;
    }
    if (avr_run(avr) == cpu_Crashed) return -1;
  }
  memcpy(sent, board->sent, board->sent_size);
  return board->sent_size;
}

/* The inverted PWM on D9, in steps of 10 mV; nothing unless the timer drives the pin. */
int uno_output_millivolts(uno *board) {
  const uint8_t *data = board->avr->data;
  if (!(data[DDRB] & 2) || !(data[TCCR1A] & 0xC0)) return 0;
  return 10 * (999 - (data[OCR1A] | data[OCR1A + 1] << 8));
}

/* Stop the sample clock, so that the sketch never feeds its watchdog again. */
void uno_hang(uno *board) {
  avr_t *avr = board->avr;
  avr->io[AVR_DATA_TO_IO(0xB1)].w.c(avr, 0xB1, 0, avr->io[AVR_DATA_TO_IO(0xB1)].w.param);
}
