/* An ATmega328P on simavr, as a library: bytes and switches go in, stamped events come out. */
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#include <simavr/avr_extint.h>
#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>
#include <simavr/sim_hex.h>

enum { PINB = 0x23, DDRB, PORTB, PINC, DDRC, PORTC, PIND, DDRD, PORTD };
enum { SWITCH_PINS = 0x06, OTHER_SOCKETS_D = 0xD8, OTHER_SOCKETS_B = 0x10 };
enum { STEP = 1, DIRECTION = 2, ENABLED = 4, MOVING = 8, TRIGGER = 16, OTHERS_HELD = 32 };
enum { SENT_BYTE = 0x100 };

#define FREQUENCY_HZ 16000000
#define BYTE_CYCLES 704         /* at 250,000 baud; simavr counts 11 bits to a byte */
#define INTERRUPT_ENTRY_CYCLES 4 /* the chip spends these, and as many to wake; simavr neither */
#define SPARE_EVENTS 2

struct event {
    int64_t cycle;
    int64_t value; /* the output pins, or SENT_BYTE plus the byte */
};

struct chip {
    avr_t *avr;
    avr_irq_t *uart_input;
    avr_cycle_count_t next_byte_cycle, last_step_cycle;
    uint8_t outputs, conducting;
    bool was_asleep, swapped;
    struct event *events;
    int event_count;
};

static void record(struct chip *chip, int value) {
    chip->events[chip->event_count++] = (struct event){chip->avr->cycle, value};
}

static void on_byte(avr_irq_t *irq, uint32_t byte, void *chip) { record(chip, SENT_BYTE | byte); }

static void on_interrupt(avr_irq_t *irq, uint32_t entered, void *param) {
    struct chip *chip = param;
    if (entered)
        chip->avr->cycle += INTERRUPT_ENTRY_CYCLES * (1 + chip->was_asleep);
    chip->was_asleep = false;
}

static void on_sleep(avr_t *avr, avr_cycle_count_t cycles) {
    ((struct chip *)avr->custom.data)->was_asleep = true;
}

static void on_log(avr_t *avr, const int level, const char *format, va_list arguments) {}

static avr_cycle_count_t on_alarm(avr_t *avr, avr_cycle_count_t when, void *chip) {
    return when + 1; /* stays due, so that a sleeping chip cannot skip far past it */
}

/* A pin that is not an output is where the driver's resistors pull it: step low, enable high. */
static uint8_t outputs(const uint8_t *data, bool swapped) {
    uint8_t high_b = data[PORTB] & data[DDRB], low_b = ~data[PORTB] & data[DDRB];
    uint8_t high_d = data[PORTD] & data[DDRD], low_d = ~data[PORTD] & data[DDRD];
    bool d2 = high_d & 1 << 2, d5 = high_d & 1 << 5, a3 = data[PORTC] & data[DDRC] & 1 << 3;
    bool held = !(~low_d & OTHER_SOCKETS_D) && !(~low_b & OTHER_SOCKETS_B);
    return (swapped ? d5 : d2) * STEP | (swapped ? d2 : d5) * DIRECTION | (low_b & 1) * ENABLED |
           (high_b >> 5 & 1) * MOVING | a3 * TRIGGER | held * OTHERS_HELD;
}

/* A switch pin is high only if its pull-up is on and its contact does not ground it. */
static void apply_switches(struct chip *chip) {
    uint8_t *data = chip->avr->data;
    data[PINB] = (data[PINB] & ~SWITCH_PINS) | (data[PORTB] & SWITCH_PINS & ~chip->conducting);
}

/* Returns whether a step has just begun, after a gap of at least this many cycles. */
static bool record_outputs(struct chip *chip, uint64_t gap_cycles) {
    uint8_t now = outputs(chip->avr->data, chip->swapped), rising = now & ~chip->outputs;
    if (now != chip->outputs)
        record(chip, chip->outputs = now);
    if (!(rising & STEP))
        return false;
    bool lone = chip->avr->cycle - chip->last_step_cycle >= gap_cycles;
    chip->last_step_cycle = chip->avr->cycle;
    return lone;
}

static void connect(struct chip *chip) {
    uint32_t no_console_and_no_naps = 0;
    avr_ioctl(chip->avr, AVR_IOCTL_UART_SET_FLAGS('0'), &no_console_and_no_naps);
    avr_irq_t *uart = avr_io_getirq(chip->avr, AVR_IOCTL_UART_GETIRQ('0'), 0);
    chip->uart_input = uart + UART_IRQ_INPUT;
    avr_irq_register_notify(uart + UART_IRQ_OUTPUT, on_byte, chip);
    for (int i = 0; i < chip->avr->interrupts.vector_count; i++)
        avr_irq_register_notify(chip->avr->interrupts.vector[i]->irq + AVR_INT_IRQ_RUNNING,
                                on_interrupt, chip);
    chip->avr->custom.data = chip;
    chip->avr->sleep = on_sleep;
}

/* `swapped` puts the driver's STEP on D5 and its DIR on D2, as the CNC shield V4 does. */
struct chip *chip_open(const char *hex_path, bool swapped) {
    uint32_t size, start;
    avr_global_logger_set(on_log);
    uint8_t *image = read_ihex_file(hex_path, &size, &start);
    if (!image)
        return NULL;
    struct chip *chip = calloc(1, sizeof *chip);
    chip->swapped = swapped;
    chip->avr = avr_make_mcu_by_name("atmega328p");
    avr_init(chip->avr);
    chip->avr->frequency = FREQUENCY_HZ;
    avr_loadcode(chip->avr, image, size, start);
    free(image);
    connect(chip);
    return chip;
}

void chip_close(struct chip *chip) {
    avr_terminate(chip->avr);
    free(chip->avr);
    free(chip);
}

void chip_reset(struct chip *chip) { avr_reset(chip->avr); }

/* Sends the program into an endless loop, from which only the watchdog can free it. */
void chip_hang(struct chip *chip, bool interruptible) {
    const uint8_t code[] = {interruptible ? 0x78 : 0xF8, 0x94, 0xFF, 0xCF}; /* sei or cli; loop */
    chip->avr->pc = chip->avr->flashend + 1 - 2 * sizeof code;
    memcpy(chip->avr->flash + chip->avr->pc, code, sizeof code);
    chip->avr->state = cpu_Running;
}

uint64_t chip_cycle(const struct chip *chip) { return chip->avr->cycle; }

struct run {
    uint64_t until_cycle;
    uint64_t pause_gap_cycles; /* pause after a step that follows a gap this long */
    const uint8_t *input;
    struct event *events;
    int input_size, event_room, conducting;
    int input_taken, event_count; /* the results */
};

static void set_alarm(struct chip *chip, const struct run *run) {
    avr_cycle_count_t at = run->until_cycle, now = chip->avr->cycle;
    if (run->input_taken < run->input_size && chip->next_byte_cycle < at)
        at = chip->next_byte_cycle;
    avr_cycle_timer_register(chip->avr, at > now ? at - now : 1, on_alarm, chip);
}

/* Runs until the given cycle, a pause or a full list of events. False if the program crashed. */
bool chip_run(struct chip *chip, struct run *run) {
    avr_t *avr = chip->avr;
    chip->events = run->events;
    chip->event_count = run->input_taken = 0;
    chip->conducting = run->conducting;
    /* D2 and D3 are also INT0 and INT1, which simavr would poll on every cycle while they are low.
       A reset turns that on again. */
    avr_extint_set_strict_lvl_trig(avr, 0, false);
    avr_extint_set_strict_lvl_trig(avr, 1, false);
    set_alarm(chip, run);
    while (avr->cycle < run->until_cycle && chip->event_count < run->event_room - SPARE_EVENTS) {
        if (run->input_taken < run->input_size && avr->cycle >= chip->next_byte_cycle) {
            avr_raise_irq(chip->uart_input, run->input[run->input_taken++]);
            chip->next_byte_cycle = avr->cycle + BYTE_CYCLES;
            set_alarm(chip, run);
        }
        apply_switches(chip);
        int state = avr_run(avr);
        if (state != cpu_Running && state != cpu_Sleeping)
            return false;
        if (record_outputs(chip, run->pause_gap_cycles))
            break;
    }
    run->event_count = chip->event_count;
    return true;
}
