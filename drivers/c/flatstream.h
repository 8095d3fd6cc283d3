/* The controller's end of a Flatstream: plain C99, no heap, one call in each task cycle. */
#ifndef FLATSTREAM_H
#define FLATSTREAM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define FS_MAX_MTU 27

typedef struct {
    uint8_t input_mtu;   /* as the module's registers InputMTU and OutputMTU */
    uint8_t output_mtu;
    uint8_t forward;     /* 1 to 7 */
    uint8_t mode;        /* bit 0: MultiSegmentMTU, bit 1: large segments */
    uint32_t round_trip; /* in task cycles: 5 on X2X Link, 7 behind POWERLINK */
    uint32_t pace;       /* task cycles that a sequence stays: 1, unless a bus is slower than the task */

    /* Holds the unconfirmed messages, and two bytes for each. */
    uint8_t *queue;
    size_t queue_size;
    /* Holds the message that is arriving. A longer one is dropped and counted. */
    uint8_t *inbox;
    size_t inbox_size;
    /* Called from fs_cycle with each complete message. */
    void (*on_message)(void *user, const uint8_t *message, size_t length);
    void *user;
} fs_settings;

typedef struct {
    uint8_t bytes[FS_MAX_MTU];
    size_t confirms; /* the bytes of the queue that its acknowledgment frees */
} fs_sequence;

typedef struct {
    uint8_t shown; /* counter and SyncBit */
    bool synchronised;
    uint8_t acknowledged;   /* the counter of the last acknowledged sequence */
    uint8_t unacknowledged; /* how far it has got beyond that */
    uint8_t repeated;       /* how many of those were on the MTU since it last went back */
    uint32_t age;           /* cycles since it last put one there */
    size_t message;         /* where in the queue the message starts that is being cut */
    size_t offset;          /* its bytes that are in sequences already */
    size_t segment_left;
    fs_sequence window[8];  /* by counter */
} fs_sender;

typedef struct {
    uint8_t mirror;  /* SequenceAck and SyncAck */
    bool armed;      /* whether it has seen SyncBit at 0, so that it cannot join mid-message */
    uint8_t control; /* of an unfinished segment, with the length that is still to come */
    size_t length;
} fs_receiver;

typedef struct {
    fs_settings settings;
    fs_sender sender;
    fs_receiver receiver;
    size_t queued;
    uint32_t dropped; /* messages that were too long for the inbox */
} fs_driver;

/* Call it once, in the task's initialisation. */
void fs_start(fs_driver *driver, const fs_settings *settings);

/* Queues a message of 1 to 65535 bytes. Returns false if there is no room for it. */
bool fs_send(fs_driver *driver, const uint8_t *message, size_t length);

/* `input` is InputSequence and the Rx bytes. `output` is OutputSequence and the Tx bytes, and has
 * to keep its content from one call to the next. */
void fs_cycle(fs_driver *driver, bool module_ok, const uint8_t *input, uint8_t *output);

#endif
