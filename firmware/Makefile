# make        build the image, and put it where the package ships it
# make check  fail unless the shipped image is what the source builds
# make fuzz   run the logic on this computer, under sanitizers, against hostile bytes

BUILD ?= build
ROUNDS ?= 200000
SEED ?= 1

LOGIC := commands.c controller.c frame.c motion.c
CHIP := avr/main.c avr/interrupts.S
HEADERS := $(wildcard *.h avr/*.h)

WARNINGS := -std=gnu11 -Wall -Wextra -Werror -Wshadow -Wstrict-prototypes -Wvla
STEP_REGISTERS := $(foreach n,2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17,-ffixed-r$(n))
AVR_FLAGS := -mmcu=atmega328p -DF_CPU=16000000UL -O2 -flto -fshort-enums -fno-jump-tables -mrelax \
	$(STEP_REGISTERS)
# The link fails if the image would overwrite a bootloader, or leave the stack under 256 bytes.
LIMITS := -Wl,--defsym=__TEXT_REGION_LENGTH__=30720,--defsym=__DATA_REGION_LENGTH__=1792
SANITIZERS := -g -O1 -fsanitize=address,undefined -fno-sanitize-recover=all

.PHONY: image check fuzz clean

image: $(BUILD)/mastage.hex
	cp $< mastage.hex

check: $(BUILD)/mastage.hex
	@cmp -s $< mastage.hex || { echo "mastage.hex is not what the source builds: run make"; exit 1; }

fuzz: $(BUILD)/fuzz
	$< $(ROUNDS) $(SEED)

clean:
	rm -rf $(BUILD)

$(BUILD)/mastage.elf: $(LOGIC) $(CHIP) $(HEADERS) Makefile | $(BUILD)
	avr-gcc $(WARNINGS) $(AVR_FLAGS) $(LIMITS) -o $@ $(LOGIC) $(CHIP)
	avr-size $@

# Line ends are plain, so that no checkout's conversion makes the image differ.
$(BUILD)/mastage.hex: $(BUILD)/mastage.elf
	avr-objcopy -O ihex -j .text -j .data $< $@.crlf
	tr -d '\r' < $@.crlf > $@

$(BUILD)/fuzz: $(LOGIC) $(wildcard fuzz/*) $(HEADERS) Makefile | $(BUILD)
	$(CC) $(WARNINGS) $(SANITIZERS) -o $@ $(LOGIC) $(wildcard fuzz/*.c)

$(BUILD):
	mkdir -p $@
