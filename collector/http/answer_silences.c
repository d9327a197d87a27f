/* /api/v1/silences: lists, adds and ends them. */
#include <inttypes.h>

#include "collector/http/silence_body.h"
#include "collector/http/writable_paths.h"
#include "sinks/delivery/on_call.h"
#include "support/json.h"
#include "support/log.h"

static struct silences *silences_of(const struct request *request)
{
    return delivery_silences(request->api->sources.delivery);
}

static bool went_well(struct request *request, enum silence_result result,
                      const struct error *error)
{
    if (result == SILENCE_UNKNOWN)
        request_fail(request, MHD_HTTP_NOT_FOUND, "no such silence, or it has ended");
    else if (result == SILENCE_TOO_MANY)
        request_fail(request, MHD_HTTP_CONFLICT, "there are %d silences already", MAX_SILENCES);
    else if (result == SILENCE_NOT_STORED)
        request_fail(request, MHD_HTTP_INSUFFICIENT_STORAGE, "nothing was changed: %s",
                     error->message);
    return result == SILENCE_DONE;
}

void answer_silences(struct request *request, struct target target)
{
    (void)target;
    json_open(&request->body, NULL);
    json_open_list(&request->body, "items");
    silences_list(silences_of(request), &request->body);
    json_close_list(&request->body);
    json_nothing(&request->body, "next");
    json_close(&request->body);
}

void answer_silence(struct request *request, struct target target)
{
    went_well(request, silences_get(silences_of(request), target.id, &request->body),
              &(struct error){0});
}

void answer_new_silence(struct request *request, struct target target)
{
    struct silence silence;
    struct error error;

    if (!silence_from_body(target.body, clock_now().wall_us, &silence, &error)) {
        request_fail(request, MHD_HTTP_BAD_REQUEST, "%s", error.message);
    } else if (went_well(request,
                         silences_add(silences_of(request), silence, &request->body, &error),
                         &error)) {
        request->status = MHD_HTTP_CREATED;
        log_info("silence added: %s", buffer_text(&request->body));
    }
}

void answer_silence_removal(struct request *request, struct target target)
{
    struct error error;

    if (went_well(request, silences_end(silences_of(request), target.id, &request->body, &error),
                  &error))
        log_info("silence %016" PRIx64 " ended early", target.id);
}
