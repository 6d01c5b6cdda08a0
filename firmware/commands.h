/* What the controller accepts and refuses. Nothing moves that was not checked here first. */
#pragma once

#include "protocol.h"

enum verdict commands_obey(uint8_t command, const uint8_t *payload, uint8_t size);
