#include "sinks/reader/nearest_rank.h"

#include "support/buffer.h"

struct sample {
    struct buffer numbers; /* of uint64_t */
    size_t percent;
};

/* Flipping this bit gives signed numbers the order of unsigned ones, and back. */
#define SIGN_BIT (UINT64_C(1) << 63)

static void add_number(sqlite3_context *context, int count, sqlite3_value **arguments)
{
    struct sample *sample = sqlite3_aggregate_context(context, sizeof *sample);
    uint64_t number = (uint64_t)sqlite3_value_int64(arguments[0]) ^ SIGN_BIT;

    (void)count;
    if (!sample) {
        sqlite3_result_error_nomem(context);
    } else if (sqlite3_value_type(arguments[0]) != SQLITE_NULL) {
        sample->percent = (size_t)sqlite3_value_int(arguments[1]);
        buffer_put(&sample->numbers, &number, sizeof number);
    }
}

/* The number that sorting would put at `place`. Each round keeps only those that share its next
 * octet, so the time is linear for any input. Overwrites the numbers. */
static uint64_t number_at(uint64_t *numbers, size_t count, size_t place)
{
    for (int shift = 56; shift >= 0; shift -= 8) {
        size_t having[UINT8_MAX + 1] = {0}, kept = 0;
        uint8_t octet = 0;

        for (size_t i = 0; i < count; i++)
            having[(uint8_t)(numbers[i] >> shift)]++;
        while (octet < UINT8_MAX && place >= having[octet])
            place -= having[octet++];
        for (size_t i = 0; i < count; i++)
            if ((uint8_t)(numbers[i] >> shift) == octet)
                numbers[kept++] = numbers[i];
        count = kept;
    }
    return numbers[0];
}

static void give_percentile(sqlite3_context *context)
{
    struct sample *sample = sqlite3_aggregate_context(context, 0);

    if (!sample || !sample->numbers.length)
        return;
    size_t count = sample->numbers.length / sizeof(uint64_t);
    size_t rank = (count * sample->percent + 99) / 100;
    uint64_t number = number_at((uint64_t *)sample->numbers.data, count, rank - 1);

    sqlite3_result_int64(context, (int64_t)(number ^ SIGN_BIT));
    buffer_free(&sample->numbers);
}

void nearest_rank_register(sqlite3 *db)
{
    sqlite3_create_function(db, "nearest_rank", 2, SQLITE_UTF8, NULL, NULL, add_number,
                            give_percentile);
}
