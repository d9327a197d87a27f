/* A PROXY header, whole and as it would arrive. */
#include "parsers/proxy.h"
#include "tests/fuzz/oracle.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct proxy_header whole, part = {0};
    enum proxy_verdict verdict = proxy_parse(cursor_of(data, size), &whole), so_far;
    size_t read = 0;

    while ((so_far = proxy_parse(cursor_of(data, read), &part)) == PROXY_INCOMPLETE) {
        require(part.length > read, "an incomplete header asks for more");
        if (part.length > size)
            break;
        read = part.length;
    }
    require((so_far == PROXY_COMPLETE) == (verdict == PROXY_COMPLETE), "cuts change no verdict");
    require(verdict != PROXY_INVALID || whole.fault, "a refusal has a reason");
    if (verdict == PROXY_COMPLETE)
        require(read == whole.length && address_equal(&part.source, &whole.source),
                "nothing behind the header is read");
    return 0;
}
