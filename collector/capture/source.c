#include "collector/capture/source.h"

#include "support/clock.h"
#include "support/memory.h"

#define START_OF_YEAR_10000 INT64_C(253402300800)

static const struct {
    int datalink;
    enum link_type link;
} link_types[] = {
    {DLT_EN10MB, LINK_ETHERNET},
    {DLT_LINUX_SLL, LINK_COOKED},
    {DLT_LINUX_SLL2, LINK_COOKED_V2},
    {DLT_RAW, LINK_RAW_IP},
    {DLT_IPV4, LINK_RAW_IP},
    {DLT_IPV6, LINK_RAW_IP},
    {DLT_NULL, LINK_LOOPBACK},
    {DLT_LOOP, LINK_LOOPBACK},
    {DLT_C_HDLC, LINK_CISCO_HDLC},
    {DLT_HDLC, LINK_CISCO_HDLC},
    {DLT_PPP, LINK_PPP},
    {DLT_PPP_SERIAL, LINK_PPP},
    {DLT_PPP_ETHER, LINK_PPPOE},
    {DLT_FRELAY, LINK_FRAME_RELAY},
    {DLT_JUNIPER_ETHER, LINK_JUNIPER_ETHERNET},
    {DLT_JUNIPER_PPPOE, LINK_JUNIPER_ETHERNET},
    {DLT_JUNIPER_CHDLC, LINK_JUNIPER_CISCO_HDLC},
    {DLT_JUNIPER_PPP, LINK_JUNIPER_PPP},
    {DLT_JUNIPER_FRELAY, LINK_JUNIPER_FRAME_RELAY},
    {DLT_JUNIPER_ATM1, LINK_JUNIPER_OTHER},
    {DLT_JUNIPER_ATM2, LINK_JUNIPER_OTHER},
    {DLT_JUNIPER_MFR, LINK_JUNIPER_OTHER},
    {DLT_JUNIPER_MLFR, LINK_JUNIPER_OTHER},
    {DLT_JUNIPER_MLPPP, LINK_JUNIPER_OTHER},
};

static enum link_type link_type_of(int datalink)
{
    for (size_t i = 0; i < COUNT_OF(link_types); i++)
        if (link_types[i].datalink == datalink)
            return link_types[i].link;
    return LINK_UNSUPPORTED;
}

static bool set_filter(pcap_t *handle, const char *filter)
{
    struct bpf_program program;

    if (pcap_compile(handle, &program, filter, 1, PCAP_NETMASK_UNKNOWN) != 0)
        return false;
    bool set = pcap_setfilter(handle, &program) == 0;
    pcap_freecode(&program);
    return set;
}

bool source_check_filter(const char *filter, struct error *error)
{
    pcap_t *ethernet = pcap_open_dead(DLT_EN10MB, UINT16_MAX);
    struct bpf_program program;
    bool valid = true;

    if (!ethernet)
        return true;
    if (pcap_compile(ethernet, &program, filter, 0, PCAP_NETMASK_UNKNOWN) == 0)
        pcap_freecode(&program);
    else if (strstr(pcap_geterr(ethernet), "syntax error"))
        valid = error_set(error, "'%.80s' is not a pcap-filter(7) expression", filter);
    pcap_close(ethernet);
    return valid;
}

bool source_prepare(pcap_t *handle, const char *name, const char *filter, enum link_type *link,
                    struct error *error)
{
    int datalink = pcap_datalink(handle);

    if ((*link = link_type_of(datalink)) == LINK_UNSUPPORTED)
        return error_set(
            error,
            "%s: the link type is %s; ribtide reads Ethernet, Linux cooked, raw IP, "
            "BSD loopback, Cisco HDLC, PPP and Frame Relay, and Juniper's forms of them",
            name, pcap_datalink_val_to_description_or_dlt(datalink));
    if (filter && !set_filter(handle, filter))
        return error_set(error, "%s: --tap-filter \"%s\": %s", name, filter, pcap_geterr(handle));
    return true;
}

int64_t source_time(const struct pcap_pkthdr *header)
{
    int64_t seconds = header->ts.tv_sec;

    /* libpcap reads the format's unsigned seconds as signed, which matters from 2038. */
    if (seconds < 0 && seconds >= INT32_MIN)
        seconds = (uint32_t)seconds;
    if (seconds < 0 || seconds >= START_OF_YEAR_10000 || header->ts.tv_usec < 0)
        return 0;
    return seconds * SECOND + header->ts.tv_usec;
}
