; The interrupts. They are in assembly because a step may take only 96 cycles, and because
; whatever another interrupt does with interrupts off makes a step late.
;
; Timer 1 counts each interval in CTC mode, so a late step never delays the ones after it.

#include "pins.h"

#define IO(address) _SFR_IO_ADDR(address)

; The player's state. The Makefile keeps the compiler out of r2 to r17.
#define fraction_lo r2
#define fraction_hi r3
#define ticks_lo r4
#define ticks_mid r5
#define ticks_hi r6
#define saved_sreg r7
#define phase_lo r8 /* the fractions of a tick that have added up so far */
#define phase_hi r9
#define made_lo r10
#define made_hi r11
#define segment r12
#define scratch r14
#define scratch_hi r15
#define saved_z r16

; struct segment
#define COUNT 0
#define FRACTION 2
#define TICKS 4
#define ADD 8
#define SEGMENT_BYTES 12

#define LAP_TICKS 0x8000

.lcomm laps, 2
.comm player_trigger_spacing, 1

.macro enter
    in saved_sreg, IO(SREG)
    movw saved_z, ZL
.endm

.macro leave
    movw ZL, saved_z
    out IO(SREG), saved_sreg
    reti
.endm

.macro load_interval
    movw segment, ZL
    ldd fraction_lo, Z + FRACTION
    ldd fraction_hi, Z + FRACTION + 1
    ldd ticks_lo, Z + TICKS
    ldd ticks_mid, Z + TICKS + 1
    ldd ticks_hi, Z + TICKS + 2
.endm

; The timer's next period is Z plus the carry flag.
.macro set_period
    brcs 1f
    sbiw ZL, 1
1:  sts OCR1AH, ZH
    sts OCR1AL, ZL
.endm

; Writing to PIND toggles a pin, and so lets a setting choose which.
.macro toggle_step
    in scratch, IO(STEP_MASK)
    out IO(PIND), scratch
.endm

; The trigger pin rises after every so many steps, and the next step lowers it. Keeps the carry.
.macro count_to_trigger
    sbis IO(FLAGS), TRIGGERING_BIT
    rjmp 2f
    in scratch, IO(STEPS_TO_TRIGGER)
    dec scratch
    brne 1f
    sbi IO(PORTC), TRIGGER_BIT
    lds scratch, player_trigger_spacing
1:  out IO(STEPS_TO_TRIGGER), scratch
2:
.endm

.text

next_segment:
    adiw ZL, SEGMENT_BYTES
    load_interval
    rjmp end_pulse

.global TIMER1_COMPA_vect
TIMER1_COMPA_vect:
    sbic IO(FLAGS), LAPPING_BIT
    rjmp lap
    toggle_step ; the pulse lasts while the next interval is worked out
    cbi IO(PORTC), TRIGGER_BIT
    enter
    movw ZL, made_lo
    adiw ZL, 1
    movw made_lo, ZL
    movw ZL, segment
    ldd scratch, Z + COUNT
    ldd scratch_hi, Z + COUNT + 1
    cp made_lo, scratch
    cpc made_hi, scratch_hi
    breq next_segment
    ldd scratch, Z + ADD
    add fraction_lo, scratch
    ldd scratch, Z + ADD + 1
    adc fraction_hi, scratch
    ldd scratch, Z + ADD + 2
    adc ticks_lo, scratch
    ldd scratch, Z + ADD + 3
    adc ticks_mid, scratch
    clr scratch_hi ; extend the sign; these three leave the carry alone
    sbrc scratch, 7
    dec scratch_hi
    adc ticks_hi, scratch_hi
end_pulse:
    in ZL, IO(PULSE_PADDING)
1:  subi ZL, 1
    brcc 1b
    toggle_step
schedule:
    add phase_lo, fraction_lo
    adc phase_hi, fraction_hi
    tst ticks_hi
    brne long_interval
    movw ZL, ticks_lo
    set_period
    count_to_trigger
    leave

; An interval beyond the timer's 16 bits is one period of at least LAP_TICKS, then whole laps.
long_interval:
    count_to_trigger
    movw ZL, segment
    ldd scratch, Z + TICKS + 3
    tst scratch
    brne end_of_track
    movw ZL, ticks_lo
    ori ZH, hi8(LAP_TICKS)
    set_period
    mov scratch, ticks_mid
    mov ZL, ticks_hi
    clr ZH
    lsl scratch
    rol ZL
    rol ZH
    sbi IO(FLAGS), LAPPING_BIT
    rjmp count_lap

lap:
    enter
    ldi ZL, lo8(LAP_TICKS)
    ldi ZH, hi8(LAP_TICKS)
    clc
    set_period
    lds ZL, laps
    lds ZH, laps + 1
count_lap:
    sbiw ZL, 1
    sts laps, ZL
    sts laps + 1, ZH
    brne 1f
    cbi IO(FLAGS), LAPPING_BIT
1:  leave

end_of_track:
    clr ZL
    sts TCCR1B, ZL
    cbi IO(PORTB), MOVING_BIT
    sbi IO(FLAGS), NEWS_BIT
    leave

; void player_cue(const struct segment *track): set the stopped timer to the first interval.
.global player_cue
player_cue:
    enter
    clr phase_lo
    clr phase_hi
    movw made_lo, phase_lo
    cbi IO(FLAGS), LAPPING_BIT
    movw ZL, r24
    load_interval
    rjmp schedule

; uint16_t hal_steps_made(void): one instruction, so no step can come between its bytes.
.global hal_steps_made
hal_steps_made:
    movw r24, made_lo
    ret

; uint32_t player_interval(void), once the timer has stopped.
.global player_interval
player_interval:
    movw r22, ticks_lo
    mov r24, ticks_hi
    movw ZL, segment
    ldd r25, Z + TICKS + 3
    ret

; Take the byte, and let steps in again before storing it.
.global USART_RX_vect
USART_RX_vect:
    push r24
    lds r24, UDR0
    out IO(RECEIVED), r24
    pop r24
    sei
    rjmp __vector_store_received

; The main loop has hung. Start afresh before the watchdog resets the chip, as a Nano's old
; bootloader never gets over that.
.global TIMER2_OVF_vect
TIMER2_OVF_vect:
    sbi IO(FLAGS), HUNG_BIT
    jmp 0

; These only wake the main loop.
.global USART_TX_vect, TIMER0_OVF_vect, TIMER0_COMPA_vect
USART_TX_vect:
TIMER0_OVF_vect:
TIMER0_COMPA_vect:
    sbi IO(FLAGS), NEWS_BIT
    reti
