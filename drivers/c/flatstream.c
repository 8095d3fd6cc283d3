#include "flatstream.h"

#include <string.h>

/* Half of a sequence register. */
enum { COUNTER = 0x07, SYNC = 0x08 };
/* A control byte. */
enum { LENGTH = 0x3F, NEXT_CB_POS = 0x40, MESSAGE_END = 0x80 };
enum { MULTI_SEGMENT_MTU = 1, LARGE_SEGMENTS = 2 };
/* In the queue, its length stands before each message. */
enum { HEADER = 2 };

static size_t smaller(size_t a, size_t b)
{
    return a < b ? a : b;
}

/* Starts the handshake. The unconfirmed messages follow it, from their first byte. */
static void resynchronise(fs_driver *driver, uint8_t *mtu)
{
    memset(&driver->sender, 0, sizeof driver->sender);
    memset(mtu, 0, driver->settings.output_mtu);
}

/* Shows 0, then 1, then SyncBit, each once the one before is mirrored. */
static void handshake(fs_driver *driver, uint8_t mirror)
{
    fs_sender *sender = &driver->sender;
    const uint8_t before = (sender->shown & SYNC) ? 1 : 0;

    if (mirror != sender->shown) {
        if (mirror != before) {
            sender->shown = 0;
        }
    } else if (sender->shown == 0) {
        sender->shown = 1;
    } else if (sender->shown == 1) {
        sender->shown = SYNC | 1;
    } else {
        sender->synchronised = true;
        sender->acknowledged = 1;
        sender->age = driver->settings.pace;
    }
}

/* Cuts the next sequence from the queue. */
static void cut(fs_driver *driver, fs_sequence *sequence)
{
    fs_sender *sender = &driver->sender;
    const size_t mtu = driver->settings.output_mtu;
    const uint8_t mode = driver->settings.mode;
    size_t used = 0;

    memset(sequence, 0, sizeof *sequence);
    do {
        const uint8_t *entry = driver->settings.queue + sender->message;
        const size_t length = entry[0] | (size_t)entry[1] << 8;
        const size_t rest = length - sender->offset;

        if (sender->segment_left == 0) {
            const size_t limit = (mode & LARGE_SEGMENTS) ? LENGTH : mtu - used - 1;
            if (limit == 0) {
                break;
            }
            sender->segment_left = smaller(rest, limit);
            sequence->bytes[used++] = (uint8_t)(sender->segment_left
                                                | ((mode & MULTI_SEGMENT_MTU) ? NEXT_CB_POS : 0)
                                                | (sender->segment_left == rest ? MESSAGE_END : 0));
        }
        const size_t count = smaller(sender->segment_left, mtu - used);
        memcpy(sequence->bytes + used, entry + HEADER + sender->offset, count);
        used += count;
        sender->segment_left -= count;
        sender->offset += count;
        if (count == rest) {
            sender->message += HEADER + length;
            sender->offset = 0;
            sequence->confirms += HEADER + length;
        }
    } while ((mode & MULTI_SEGMENT_MTU) && used < mtu && sender->message < driver->queued);
}

static void transmit(fs_driver *driver, uint8_t *mtu)
{
    fs_sender *sender = &driver->sender;

    if (sender->age < UINT32_MAX) {
        sender->age++;
    }
    if (sender->age < driver->settings.pace) {
        return;
    }
    /* No acknowledgment within a round trip: go back, whether the window is full or not. */
    if (sender->unacknowledged > 0 && sender->age >= driver->settings.round_trip) {
        sender->repeated = 0;
    }
    const uint8_t counter = (sender->acknowledged + sender->repeated + 1) & COUNTER;
    if (sender->repeated == sender->unacknowledged) {
        if (sender->unacknowledged >= driver->settings.forward || sender->message == driver->queued) {
            return;
        }
        cut(driver, &sender->window[counter]);
        sender->unacknowledged++;
    }
    memcpy(mtu, sender->window[counter].bytes, driver->settings.output_mtu);
    sender->shown = SYNC | counter;
    sender->repeated++;
    sender->age = 0;
}

static void confirm_oldest(fs_driver *driver)
{
    fs_sender *sender = &driver->sender;

    sender->acknowledged = (sender->acknowledged + 1) & COUNTER;
    sender->unacknowledged--;
    if (sender->repeated > 0) {
        sender->repeated--;
    }
    const size_t freed = sender->window[sender->acknowledged].confirms;
    if (freed > 0) {
        driver->queued -= freed;
        sender->message -= freed;
        memmove(driver->settings.queue, driver->settings.queue + freed, driver->queued);
    }
}

static void run_sender(fs_driver *driver, uint8_t mirror, uint8_t *mtu)
{
    uint8_t newly = (uint8_t)(mirror - driver->sender.acknowledged) & COUNTER;

    if (!driver->sender.synchronised) {
        handshake(driver, mirror);
    } else if (!(mirror & SYNC) || newly > driver->sender.unacknowledged) {
        resynchronise(driver, mtu);
    } else {
        transmit(driver, mtu);
        /* An acknowledgment covers all sequences before it. */
        for (; newly > 0; newly--) {
            confirm_oldest(driver);
        }
    }
}

/* Reads a sequence in any of the four framing modes. */
static void take(fs_driver *driver, const uint8_t *mtu)
{
    const fs_settings *settings = &driver->settings;
    fs_receiver *receiver = &driver->receiver;
    size_t used = 0;

    while (used < settings->input_mtu) {
        if (receiver->control == 0) {
            receiver->control = mtu[used++];
        }
        const size_t count = smaller(receiver->control & LENGTH, settings->input_mtu - used);
        if (receiver->length + count <= settings->inbox_size) {
            memcpy(settings->inbox + receiver->length, mtu + used, count);
        }
        receiver->length += count;
        receiver->control = (uint8_t)(receiver->control - count);
        if (receiver->control & LENGTH) {
            return;
        }
        if (receiver->control & MESSAGE_END) {
            if (receiver->length > settings->inbox_size) {
                driver->dropped++;
            } else if (receiver->length > 0) {
                settings->on_message(settings->user, settings->inbox, receiver->length);
            }
            receiver->length = 0;
        }
        used = (receiver->control & NEXT_CB_POS) ? used + count : settings->input_mtu;
        receiver->control = 0;
    }
}

static void run_receiver(fs_driver *driver, uint8_t shown, const uint8_t *mtu)
{
    fs_receiver *receiver = &driver->receiver;

    if (!(shown & SYNC)) {
        memset(receiver, 0, sizeof *receiver);
        receiver->mirror = shown;
        receiver->armed = true;
    } else if (receiver->armed) {
        receiver->mirror |= SYNC;
        if (((uint8_t)(shown - receiver->mirror) & COUNTER) == 1) {
            receiver->mirror = shown;
            take(driver, mtu);
        }
    }
}

void fs_start(fs_driver *driver, const fs_settings *settings)
{
    memset(driver, 0, sizeof *driver);
    driver->settings = *settings;
}

bool fs_send(fs_driver *driver, const uint8_t *message, size_t length)
{
    uint8_t *entry = driver->settings.queue + driver->queued;

    if (length == 0 || length > UINT16_MAX || HEADER + length > driver->settings.queue_size - driver->queued) {
        return false;
    }
    entry[0] = (uint8_t)length;
    entry[1] = (uint8_t)(length >> 8);
    memcpy(entry + HEADER, message, length);
    driver->queued += HEADER + length;
    return true;
}

void fs_cycle(fs_driver *driver, bool module_ok, const uint8_t *input, uint8_t *output)
{
    if (module_ok) {
        run_receiver(driver, input[0] & 0x0F, input + 1);
        run_sender(driver, input[0] >> 4, output + 1);
    } else {
        memset(&driver->receiver, 0, sizeof driver->receiver);
        resynchronise(driver, output + 1);
    }
    output[0] = (uint8_t)(driver->receiver.mirror << 4 | driver->sender.shown);
}
