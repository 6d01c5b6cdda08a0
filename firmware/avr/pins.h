/* The wiring, shared by C and assembly. It is the X axis of an Arduino CNC shield. */
#pragma once

#include <avr/io.h>

#define STEP_BIT PD2      /* D2 */
#define DIRECTION_BIT PD5 /* D5; the shield V4 has these two the other way round */
#define ENABLE_BIT PB0    /* D8, low while the motor is on */
#define HOME_BIT PB1      /* D9 */
#define LIMIT_BIT PB2     /* D10 */
#define MOVING_BIT PB5    /* D13, the board's LED */
#define TRIGGER_BIT PC3   /* A3 */

/* The shield's other sockets share ENABLE, and a driver steps by itself if its inputs float. */
#define OTHER_SOCKETS_D (_BV(PD3) | _BV(PD4) | _BV(PD6) | _BV(PD7))
#define OTHER_SOCKETS_B _BV(PB4)

/* Flags that an interrupt can set or test in a single instruction. */
#define FLAGS GPIOR0
#define NEWS_BIT 0       /* the main loop has something to look at */
#define LAPPING_BIT 1    /* the timer's next match is not yet a step */
#define TRIGGERING_BIT 2 /* this move pulses the trigger pin */
#define HUNG_BIT 3       /* the program hung, and began afresh; a reset clears it */

/* Bytes that it can fetch in a single cycle. The EEPROM is not used, so it lends its registers. */
#define RECEIVED GPIOR1
#define PULSE_PADDING GPIOR2
#define STEP_MASK EEARL
#define STEPS_TO_TRIGGER EEDR

#define UNPADDED_PULSE_TICKS 37
#define TICKS_PER_PADDING 3
