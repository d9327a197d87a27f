/* The table of path attributes. A new one costs a row, a decoder and a test. */
#pragma once

#include "parsers/attributes/attributes.h"

/* A row has one of the two decoders. */
struct attribute_class {
    /* For an attribute with a member in struct attributes. False if it is malformed. */
    bool (*store)(struct cursor value, struct attributes *attributes);
    /* For any other. Reads all of `value`, or fails it; a dry run comes first. */
    void (*describe)(struct cursor *value, const struct attributes *attributes,
                     struct fields *fields);
};

extern const struct attribute_class attribute_classes[256];

/* The dry run of a row's `describe`. */
bool attribute_describes_cleanly(uint8_t code, struct cursor value,
                                 const struct attributes *attributes);

/* Gives `aggregator`, from AGGREGATOR and AS4_AGGREGATOR together. */
void aggregator_describe(const struct attributes *attributes, struct fields *fields);
