/* The ATmega328P at 16 MHz: its registers, and the main loop. */
#include <avr/interrupt.h>
#include <avr/sleep.h>
#include <avr/wdt.h>
#include <util/delay_basic.h>

#include "../controller.h"
#include "../hal.h"
#include "pins.h"

#define BAUD 250000
#include <util/setbaud.h>

#define RING_BYTES 128

struct ring {
    volatile uint8_t written, read;
    volatile uint8_t bytes[RING_BYTES];
};

static struct ring inbox, outbox;

extern uint8_t player_trigger_spacing; /* 0 stands for 256 */
void player_cue(const struct segment *track);
uint32_t player_interval(void);

static inline uint8_t ring_size(const struct ring *ring) { return ring->written - ring->read; }

static inline __attribute__((always_inline)) void ring_put(struct ring *ring, uint8_t byte) {
    uint8_t written = ring->written;
    ring->bytes[written % RING_BYTES] = byte;
    ring->written = written + 1;
}

static inline uint8_t ring_take(struct ring *ring) {
    uint8_t read = ring->read, byte = ring->bytes[read % RING_BYTES];
    ring->read = read + 1;
    return byte;
}

/* The rest of USART_RX_vect. A byte that finds no room spoils its frame, which is sent again. */
ISR(__vector_store_received) {
    if (ring_size(&inbox) < RING_BYTES)
        ring_put(&inbox, RECEIVED);
    FLAGS |= _BV(NEWS_BIT);
}

bool hal_receive(uint8_t *byte) {
    if (ring_size(&inbox) == 0)
        return false;
    *byte = ring_take(&inbox);
    return true;
}

uint8_t hal_send_room(void) { return RING_BYTES - ring_size(&outbox); }

void hal_send(uint8_t byte) { ring_put(&outbox, byte); }

uint8_t hal_elapsed_quanta(void) {
    static uint8_t last;
    uint8_t elapsed = TCNT0 - last;
    last += elapsed;
    return elapsed;
}

/* Ports that the step interrupt shares are only ever changed a bit at a time, which is atomic. */
void hal_energize(bool on) {
    if (on)
        PORTB &= ~_BV(ENABLE_BIT);
    else
        PORTB |= _BV(ENABLE_BIT);
}

void hal_swap_step_and_direction(bool swapped) {
    uint8_t mask = swapped ? _BV(DIRECTION_BIT) : _BV(STEP_BIT);
    PORTD &= ~mask;
    STEP_MASK = mask;
}

void hal_set_direction(bool high) {
    PORTD = high ? (_BV(STEP_BIT) | _BV(DIRECTION_BIT)) ^ STEP_MASK : 0;
}

void hal_wait_ticks(uint16_t ticks) { _delay_loop_2(ticks / 4 + 1); }

uint8_t hal_contacts(void) {
    _Static_assert(HOME_CONTACT == _BV(HOME_BIT) && LIMIT_CONTACT == _BV(LIMIT_BIT), "same bits");
    return ~PINB & (HOME_CONTACT | LIMIT_CONTACT);
}

void hal_play(const struct segment *track, uint16_t pulse_ticks, uint16_t trigger_spacing) {
    uint16_t lacking = pulse_ticks > UNPADDED_PULSE_TICKS ? pulse_ticks - UNPADDED_PULSE_TICKS : 0;
    PULSE_PADDING = (lacking + TICKS_PER_PADDING - 1) / TICKS_PER_PADDING;
    TCNT1 = 0;
    player_cue(track);
    if (track->ticks == END_OF_TRACK)
        return;
    STEPS_TO_TRIGGER = player_trigger_spacing = trigger_spacing;
    if (trigger_spacing)
        FLAGS |= _BV(TRIGGERING_BIT);
    TIFR1 = _BV(OCF1A);
    TIMSK1 = _BV(OCIE1A);
    cli(); /* so that the LED marks the start to the cycle */
    PORTB |= _BV(MOVING_BIT);
    TCCR1B = _BV(WGM12) | _BV(CS10);
    sei();
}

bool hal_playing(void) { return TCCR1B != 0; }

uint32_t hal_halt(void) {
    TIMSK1 = 0;
    TCCR1B = 0;
    PORTB &= ~_BV(MOVING_BIT);
    return player_interval();
}

void hal_end_triggers(void) {
    FLAGS &= ~_BV(TRIGGERING_BIT);
    PORTC &= ~_BV(TRIGGER_BIT);
}

/* After a hang there has been no reset, so nothing here relies on one. */
static void set_up(void) {
    /* ENABLE goes high before it becomes an output, so the motor is never on for an instant. */
    PORTB = _BV(ENABLE_BIT) | _BV(HOME_BIT) | _BV(LIMIT_BIT);
    PORTC = PORTD = 0;
    DDRB = _BV(ENABLE_BIT) | _BV(MOVING_BIT) | OTHER_SOCKETS_B;
    DDRC = _BV(TRIGGER_BIT);
    DDRD = _BV(STEP_BIT) | _BV(DIRECTION_BIT) | OTHER_SOCKETS_D;

    FLAGS = MCUSR = 0;
    wdt_enable(WDTO_60MS);

    /* Timer 2 is a gentler watchdog: it overflows if the loop stays away for 16 ms. */
    TCCR2B = _BV(CS22) | _BV(CS21) | _BV(CS20);
    TCNT2 = 0;
    TIFR2 = _BV(TOV2);
    TIMSK2 = _BV(TOIE2);

    UCSR0A = USE_2X ? _BV(U2X0) : 0; /* a bootloader leaves its own settings behind */
    UCSR0C = _BV(UCSZ01) | _BV(UCSZ00);
    UBRR0 = UBRR_VALUE;
    UCSR0B = _BV(RXEN0) | _BV(TXEN0) | _BV(RXCIE0) | _BV(TXCIE0);
    TCCR1A = TCCR1B = TIMSK1 = 0;

    /* Timer 0 counts quanta, and wakes the loop twice a lap so that no lap goes unseen. */
    TCCR0B = _BV(CS01) | _BV(CS00);
    OCR0A = 128;
    TIMSK0 = _BV(TOIE0) | _BV(OCIE0A);

    sleep_enable();
    sei();
}

/* The instruction after `sei` runs before any interrupt, so no news can slip in between. */
static void sleep_unless_news(void) {
    __asm__ volatile("cli\n\tsbic %0, %1\n\trjmp 1f\n\tsei\n\tsleep\n1:\tsei"
                     :
                     : "I"(_SFR_IO_ADDR(FLAGS)), "I"(NEWS_BIT)
                     : "memory");
}

int main(void) {
    bool hung = (FLAGS & _BV(HUNG_BIT)) || (MCUSR & _BV(WDRF));
    set_up();
    controller_boot(hung);
    for (;;) {
        wdt_reset();
        TCNT2 = 0;
        FLAGS &= ~_BV(NEWS_BIT);
        bool busy = controller_poll();
        while (ring_size(&outbox) && (UCSR0A & _BV(UDRE0)))
            UDR0 = ring_take(&outbox);
        if (!busy)
            sleep_unless_news();
    }
}
