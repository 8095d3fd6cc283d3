/* Connects a driver in C to `x2xsim run --driver` and `x2xsim fuzz --driver`. It stays on the PC.
 *
 *     cc -std=c99 -O2 -o driver main.c flatstream.c
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "flatstream.h"

static char line[1 << 22];
static uint8_t queue[1 << 21], inbox[1 << 16], message[1 << 16];
static fs_driver driver;
static uint8_t output[1 + FS_MAX_MTU];
static int messages_in_answer;

static void fail(const char *reason)
{
    fprintf(stderr, "%s\n", reason);
    exit(EXIT_FAILURE);
}

/* The text behind `"key": `. The simulator's lines are regular enough to need no JSON parser. */
static const char *value_of(const char *key)
{
    char pattern[32];

    snprintf(pattern, sizeof pattern, "\"%s\": ", key);
    const char *found = strstr(line, pattern);
    return found ? found + strlen(pattern) : NULL;
}

static uint32_t number(const char *key, uint32_t otherwise)
{
    return value_of(key) ? (uint32_t)strtoul(value_of(key), NULL, 10) : otherwise;
}

/* Reads a quoted string of hex digits, and moves `text` behind it. */
static size_t read_hex(const char **text, uint8_t *bytes, size_t size)
{
    size_t length = 0;

    for (++*text; **text != '"' && length < size; *text += 2) {
        const char digits[] = {(*text)[0], (*text)[1], '\0'};
        bytes[length++] = (uint8_t)strtoul(digits, NULL, 16);
    }
    ++*text;
    return length;
}

static void print_hex(const uint8_t *bytes, size_t length)
{
    putchar('"');
    for (size_t i = 0; i < length; i++) {
        printf("%02x", bytes[i]);
    }
    putchar('"');
}

static void on_message(void *user, const uint8_t *bytes, size_t length)
{
    (void)user;
    fputs(messages_in_answer++ ? ", " : "", stdout);
    print_hex(bytes, length);
}

static void start(void)
{
    const fs_settings settings = {
        .input_mtu = (uint8_t)number("input_mtu", 7),
        .output_mtu = (uint8_t)number("output_mtu", 7),
        .forward = (uint8_t)number("forward", 1),
        .mode = (uint8_t)number("mode", 0),
        .round_trip = number("round_trip", 5),
        .pace = number("pace", 1),
        .queue = queue,
        .queue_size = sizeof queue,
        .inbox = inbox,
        .inbox_size = sizeof inbox,
        .on_message = on_message,
    };

    fs_start(&driver, &settings);
    memset(output, 0, sizeof output);
    puts("{}");
}

static void cycle(void)
{
    uint8_t input[1 + FS_MAX_MTU] = {0};
    const char *text = value_of("input"), *module_ok = value_of("module_ok"), *send = value_of("send");

    if (!text || !module_ok || !send) {
        fail("this is not a line of x2xsim");
    }
    read_hex(&text, input, sizeof input);
    while (*(send += strspn(send, "[, ")) == '"') {
        if (!fs_send(&driver, message, read_hex(&send, message, sizeof message))) {
            fail("the queue is full");
        }
    }
    messages_in_answer = 0;
    fputs("{\"received\": [", stdout);
    fs_cycle(&driver, *module_ok == 't', input, output);
    fputs("], \"output\": ", stdout);
    print_hex(output, 1u + driver.settings.output_mtu);
    puts("}");
}

int main(void)
{
    while (fgets(line, sizeof line, stdin)) {
        if (value_of("start")) {
            start();
        } else {
            cycle();
        }
        fflush(stdout);
    }
    return 0;
}
