/* The wiring, shared by C and assembly. It is the X axis of an Arduino CNC shield. */
#pragma once

#include <avr/io.h>

#define STEP_BIT PD2      /* D2 */
#define DIRECTION_BIT PD5 /* D5 */
#define ENABLE_BIT PB0    /* D8, low while the motor is on */
#define HOME_BIT PB1      /* D9 */
#define LIMIT_BIT PB2     /* D10 */
#define MOVING_BIT PB5    /* D13, the board's LED */

/* Flags that an interrupt can set or test in a single instruction. */
#define FLAGS GPIOR0
#define NEWS_BIT 0    /* the main loop has something to look at */
#define LAPPING_BIT 1 /* the timer's next match is not yet a step */
#define RECEIVED GPIOR1
#define PULSE_PADDING GPIOR2

#define UNPADDED_PULSE_TICKS 38
#define TICKS_PER_PADDING 3
