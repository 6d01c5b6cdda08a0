/* The conversation with the host: sequence numbers, replies and the heartbeat. */
#pragma once

#include <stdbool.h>

/* `hung` says that a hang caused this start. */
void controller_boot(bool hung);

/* Does a small piece of work, so that no flood of bytes keeps it from the switches.
 * Returns whether it should be called again without waiting for an interrupt. */
bool controller_poll(void);
