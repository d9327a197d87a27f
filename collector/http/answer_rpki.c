/* /api/v1/rpki: the state of the validators. */
#include "collector/http/paths.h"
#include "collector/rpki/validators.h"
#include "support/json.h"

void answer_rpki(struct request *request)
{
    json_open(&request->body, NULL);
    validators_describe(&request->body);
    json_close(&request->body);
}
