#include "parsers/bgp/verdict.h"

struct trial {
    const struct bgp_update *update;
    struct session_terms terms;
    bool announces, uses_next_hop; /* it has routes to announce; some are outside MP_REACH_NLRI */
    struct code_set seen;
    struct verdict *verdict;
};

/* Returns whether this is now the verdict's error. */
static bool find(struct verdict *verdict, enum approach approach, uint8_t code, const char *fault)
{
    if (approach < verdict->approach || (approach == verdict->approach && verdict->fault))
        return false;
    verdict->approach = approach;
    verdict->code = code;
    verdict->fault = fault;
    verdict->missing = false;
    return true;
}

/* Members of a confederation have different AS numbers, and still exchange what internal peers do
 * (RFC 5065, 5.2). Their paths start with a confederation segment (4.1). */
static enum peering peering_of(const struct trial *trial)
{
    struct cursor path = trial->update->as_path;

    if (trial->terms.peering == PEERING_EXTERNAL && cursor_u8(&path) == AS_CONFED_SEQUENCE)
        return PEERING_INTERNAL;
    return trial->terms.peering;
}

static bool is_out_of_reach(const struct trial *trial, const struct attribute_rule *rule)
{
    if (rule->reach == REACH_INTERNAL)
        return peering_of(trial) == PEERING_EXTERNAL;
    return rule->reach == REACH_TWO_OCTET && trial->terms.as_width == 4;
}

static void judge_known(struct trial *trial, const struct attribute *attribute)
{
    const struct attribute_rule *rule = &attribute_rules[attribute->code];
    enum approach approach = rule->if_malformed;
    const char *fault = NULL;

    if (is_out_of_reach(trial, rule))
        approach = APPROACH_ATTRIBUTE_DISCARD;
    else if (!(fault = attribute_fault(attribute, trial->terms.as_width)))
        return;
    /* The peer may be external, and a wrong withdrawal is the worse mistake. */
    if (rule->reach == REACH_INTERNAL && trial->terms.peering == PEERING_UNKNOWN)
        approach = APPROACH_ATTRIBUTE_DISCARD;
    if (approach == APPROACH_ATTRIBUTE_DISCARD)
        code_set_add(&trial->verdict->discarded, attribute->code);
    find(trial->verdict, approach, attribute->code, fault);
}

static void judge_attribute(struct trial *trial, const struct attribute *attribute)
{
    if (attribute->code == ATTRIBUTE_NEXT_HOP && !trial->uses_next_hop) /* RFC 4760, 3 */
        return;
    if (!code_set_add(&trial->seen, attribute->code)) /* RFC 7606, 3 (g) */
        find(trial->verdict, APPROACH_ATTRIBUTE_DISCARD, attribute->code, "comes more than once");
    else if (attribute_rules[attribute->code].name)
        judge_known(trial, attribute);
    else if (!(attribute->flags & ATTRIBUTE_OPTIONAL)) /* RFC 4271, 6.3 */
        find(trial->verdict, APPROACH_SESSION_RESET, attribute->code,
             "is unknown, and flagged as well-known");
}

static void require(struct trial *trial, uint8_t code)
{
    if (!code_set_has(&trial->seen, code) &&
        find(trial->verdict, APPROACH_TREAT_AS_WITHDRAW, code, "is missing"))
        trial->verdict->missing = true;
}

/* RFC 7606, 3 (d) */
static void require_mandatory(struct trial *trial)
{
    require(trial, ATTRIBUTE_ORIGIN);
    if (!code_set_has(&trial->seen, ATTRIBUTE_BGPSEC_PATH)) /* RFC 8205, 3 */
        require(trial, ATTRIBUTE_AS_PATH);
    if (trial->uses_next_hop)
        require(trial, ATTRIBUTE_NEXT_HOP);
}

static void survey_part(struct trial *trial, const struct update_part *part)
{
    if (part->withdrawal)
        return;
    trial->announces = true;
    trial->uses_next_hop |= !part->multiprotocol;
    if (!part->multiprotocol || next_hop_holds_address(part->next_hop.length))
        return;
    if (!family_class_of(part->family)->needs_no_next_hop) /* RFC 7606, 7.11 */
        find(trial->verdict, APPROACH_FAMILY_DISABLE, ATTRIBUTE_MP_REACH,
             "has a next hop of a wrong length");
}

void bgp_update_judge(const struct bgp_update *update, const char *fault,
                      struct session_terms terms, struct verdict *verdict)
{
    struct trial trial = {update, terms, .verdict = verdict};
    struct cursor list = update->attributes;
    struct attribute attribute;

    *verdict = (struct verdict){0};
    if (fault) /* RFC 7606, 3 (b), (g) and (j), and 4 */
        find(verdict, update->routes_hidden ? APPROACH_SESSION_RESET : APPROACH_TREAT_AS_WITHDRAW,
             0, fault);
    for (size_t i = 0; i < update->part_count; i++)
        survey_part(&trial, &update->parts[i]);
    while (attribute_next(&list, &attribute))
        judge_attribute(&trial, &attribute);
    if (trial.announces)
        require_mandatory(&trial);
    else if (verdict->approach == APPROACH_TREAT_AS_WITHDRAW) /* RFC 7606, 5.2 */
        verdict->approach = APPROACH_SESSION_RESET;
}
