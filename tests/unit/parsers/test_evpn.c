#include "tests/unit/helpers/described.h"
#include "tests/unit/helpers/unit.h"

#define RD "0000fbf400000001"
#define ESI "00112233445566778899"
#define NO_ESI "00000000000000000000"
#define V6 "20010db8000000000000000000000001"
#define FLOW "20 c6336401 20 e8010101 20 c0000201"
#define ESI_JSON "'esi':'00:11:22:33:44:55:66:77:88:99',"
#define FLOW_JSON "'source':'198.51.100.1','group':'232.1.1.1','originator':'192.0.2.1'"

static const struct family evpn = {25, 70};

static void ethernet_segments(void **state)
{
    (void)state;
    assert_nlri(evpn, "01 19" RD ESI "ffffffff 000641",
                "'rd':'64500:1','route_type':1,'labels':[100],'nlri':{'type':'ethernet_auto_"
                "discovery'," ESI_JSON "'ethernet_tag':4294967295,'vni':1601}");
    assert_nlri(evpn, "04 17" RD ESI "20 c0000201",
                "'prefix':'192.0.2.1/"
                "32','rd':'64500:1','route_type':4,'nlri':{'type':'ethernet_segment'," ESI_JSON
                "'originator':'192.0.2.1'}");
}

static void mac_routes(void **state)
{
    (void)state;
    assert_nlri(evpn, "02 21" RD NO_ESI "00000005 30 02005e000001 00 002710",
                "'rd':'64500:1','route_type':2,'labels':[625],'nlri':{'type':'mac_ip','ethernet_"
                "tag':5,'mac':'02:00:5e:00:00:01','vni':10000}");
    assert_nlri(
        evpn, "02 34" RD ESI "00000000 30 02005e000001 80" V6 "000640 000c81",
        "'prefix':'2001:db8::1/"
        "128','rd':'64500:1','route_type':2,'labels':[100,200],'nlri':{'type':'mac_ip'," ESI_JSON
        "'ethernet_tag':0,'mac':'02:00:5e:00:00:01','ip':'2001:db8::1','vni':1600,'vni2':3201}");
}

static void prefix_routes(void **state)
{
    (void)state;
    assert_nlri(evpn, "05 22" RD NO_ESI "00000000 18 0a010200 c0000209 000641",
                "'prefix':'10.1.2.0/"
                "24','rd':'64500:1','route_type':5,'labels':[100],'nlri':{'type':'ip_prefix','"
                "ethernet_tag':0,'gateway':'192.0.2.9','vni':1601}");
    assert_nlri(evpn, "05 3a" RD NO_ESI "00000000 20 20010db8000000000000000000000000" V6 "000000",
                "'prefix':'2001:db8::/"
                "32','rd':'64500:1','route_type':5,'labels':[0],'nlri':{'type':'ip_prefix','"
                "ethernet_tag':0,'gateway':'2001:db8::1'}");
}

static void multicast_routes(void **state)
{
    (void)state;
    assert_nlri(evpn, "03 11" RD "00000007 20 c0000201",
                "'prefix':'192.0.2.1/"
                "32','rd':'64500:1','route_type':3,'nlri':{'type':'inclusive_multicast','ethernet_"
                "tag':7,'originator':'192.0.2.1'}");
    assert_nlri(evpn, "06 18" RD "00000000 00 20 e8010101 20 c0000201 02",
                "'prefix':'232.1.1.1/"
                "32','rd':'64500:1','route_type':6,'nlri':{'type':'selective_multicast','ethernet_"
                "tag':0,'group':'232.1.1.1','originator':'192.0.2.1','flags':2}");
    assert_nlri(
        evpn, "07 26" RD ESI "00000000" FLOW "04",
        "'prefix':'232.1.1.1/"
        "32','rd':'64500:1','route_type':7,'nlri':{'type':'membership_report_synch'," ESI_JSON
        "'ethernet_tag':0," FLOW_JSON ",'flags':4}");
    assert_nlri(evpn, "08 2b" RD ESI "00000000" FLOW "00000000 0a 04",
                "'prefix':'232.1.1.1/"
                "32','rd':'64500:1','route_type':8,'nlri':{'type':'leave_synch'," ESI_JSON
                "'ethernet_tag':0," FLOW_JSON ",'max_response_time':10,'flags':4}");
}

static void segmented_tunnel_routes(void **state)
{
    (void)state;
    assert_nlri(evpn, "09 14" RD "00000000 0009fbf400000000",
                "'rd':'64500:1','route_type':9,'nlri':{'type':'per_region_i_pmsi','ethernet_tag':0,"
                "'region':'source-as:64500:0'}");
    assert_nlri(evpn, "0b 22 0a 1b" RD "00000000" FLOW "20 c0000202",
                "'prefix':'192.0.2.2/"
                "32','rd':'64500:1','route_type':11,'nlri':{'type':'leaf','route_key':{'route_type'"
                ":10,'type':'s_pmsi','ethernet_tag':0," FLOW_JSON "},'originator':'192.0.2.2'}");
}

static void keys_leave_out_properties(void **state)
{
    (void)state;
    assert_nlri_key(evpn, "01 19" RD ESI "00000001 000641", "01 19" RD ESI "00000001 000000");
    assert_nlri_key(evpn, "02 28" RD ESI "00000005 30 02005e000001 20 0a000001 000640 000c81",
                    "02 25" RD NO_ESI "00000005 30 02005e000001 20 0a000001 000000");
    assert_nlri_key(evpn, "04 17" RD ESI "20 c0000201", "04 17" RD ESI "20 c0000201");
    assert_nlri_key(evpn, "05 22" RD ESI "00000001 18 0a010200 c0000209 000641",
                    "05 22" RD NO_ESI "00000001 18 0a010200 00000000 000000");
    assert_nlri_key(evpn, "08 2b" RD ESI "00000000" FLOW "00000009 0a 04",
                    "08 2a" RD ESI "00000000" FLOW "00000000 00");
}

static void unknown_types_are_kept(void **state)
{
    (void)state;
    assert_nlri_unusual(evpn, "63 03 aabbcc", "'route_type':99,'nlri':{'hex':'aabbcc'}");
    assert_nlri_key(evpn, "63 03 aabbcc", "63 03 aabbcc");
}

static void malformed_routes_are_refused(void **state)
{
    (void)state;
    assert_nlri_refused(evpn, "00 00");
    assert_nlri_refused(evpn, "63 03 aabb");
    assert_nlri_refused(evpn, "03 12" RD "00000007 20 c0000201 00");
    assert_nlri_refused(evpn, "03 10" RD "00000007 18 c00002");
    assert_nlri_refused(evpn, "05 22" RD NO_ESI "00000000 21 0a010200 c0000209 000641");
    assert_nlri_refused(evpn, "0b 0f 0b 08 63 01 aa 20 c0000201 20 c0000202");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(ethernet_segments),       cmocka_unit_test(mac_routes),
        cmocka_unit_test(prefix_routes),           cmocka_unit_test(multicast_routes),
        cmocka_unit_test(segmented_tunnel_routes), cmocka_unit_test(keys_leave_out_properties),
        cmocka_unit_test(unknown_types_are_kept),  cmocka_unit_test(malformed_routes_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
