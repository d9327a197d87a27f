#include "tests/unit/helpers/described.h"
#include "tests/unit/helpers/unit.h"

#define RD "0000fbf400000001"
#define NODE "0100 0012 0200 0004 0000fbf4 0203 0006 192000002001"
#define NODE_JSON "'identifier':0,'local_node':{'asn':64500,'igp_router_id':'1920.0000.2001'}"
#define ISIS "02 0000000000000000"
#define SID "20010db8000000000000000000000001"

enum { LINK_STATE_ATTRIBUTE = 29 };

static const struct family link_state = {16388, 71}, link_state_vpn = {16388, 72};

static void nodes(void **state)
{
    (void)state;
    assert_nlri(link_state, "0001 001f" ISIS NODE,
                "'route_type':1,'nlri':{'type':'node','protocol':'isis-l2'," NODE_JSON "}");
    assert_nlri(
        link_state_vpn, "0001 0027" RD ISIS NODE,
        "'rd':'64500:1','route_type':1,'nlri':{'type':'node','protocol':'isis-l2'," NODE_JSON "}");
    assert_nlri(
        link_state,
        "0001 0021 03 0000000000000020 0100 0014 0202 0004 00000001 0203 0008 c0000201 0a000001",
        "'route_type':1,'nlri':{'type':'node','protocol':'ospfv2','identifier':32,'local_node':{'"
        "ospf_area':'0.0.0.1','igp_router_id':'192.0.2.1-10.0.0.1'}}");
}

static void links(void **state)
{
    (void)state;
    assert_nlri(
        link_state,
        "0002 0050" ISIS NODE "0101 000b 0203 0007 19200000200205 0102 0008 00000001 00000002 0103 "
        "0004 0a000001 0104 0004 0a000002 0107 0002 8002",
        "'route_type':2,'nlri':{'type':'link','protocol':'isis-l2'," NODE_JSON
        ",'remote_node':{'igp_router_id':'1920.0000.2002.05'},'link_ids':{'local':1,'remote':2},'"
        "ipv4_interface':'10.0.0.1','ipv4_neighbor':'10.0.0.2','topologies':[2]}");
}

static void prefixes_and_sids(void **state)
{
    (void)state;
    assert_nlri(link_state, "0003 0027" ISIS NODE "0109 0004 18 0a0102",
                "'prefix':'10.1.2.0/"
                "24','route_type':3,'nlri':{'type':'ipv4_prefix','protocol':'isis-l2'," NODE_JSON
                "}");
    assert_nlri(link_state, "0004 0028" ISIS NODE "0109 0005 20 20010db8",
                "'prefix':'2001:db8::/"
                "32','route_type':4,'nlri':{'type':'ipv6_prefix','protocol':'isis-l2'," NODE_JSON
                "}");
    assert_nlri(link_state, "0006 0033" ISIS NODE "0206 0010" SID,
                "'prefix':'2001:db8::1/"
                "128','route_type':6,'nlri':{'type':'srv6_sid','protocol':'isis-l2'," NODE_JSON
                ",'sid':'2001:db8::1'}");
}

static void unknown_and_malformed_routes(void **state)
{
    (void)state;
    assert_nlri_unusual(link_state, "0100 0002 aabb", "'route_type':256,'nlri':{'hex':'aabb'}");
    assert_nlri_unusual(link_state_vpn, "0009 0009" RD "aa",
                        "'rd':'64500:1','route_type':9,'nlri':{'hex':'aa'}");
    assert_nlri_refused(link_state, "0000 0000");
    assert_nlri_refused(link_state, "0001 000d" ISIS "0100 0001");
    assert_nlri_refused(link_state, "0003 0027" ISIS NODE "0109 0004 21 0a0102");
}

static void node_attributes(void **state)
{
    (void)state;
    assert_attribute(
        LINK_STATE_ATTRIBUTE,
        "0404 0004 c0000201 0402 0003 723c31 0404 0004 c0000202 0403 0003 490001 040a 000c 8000 "
        "001f40 0489 0003 003e80 040b 0002 0001 010a 0002 010a",
        "'link_state':{'local_ipv4_router_ids':['192.0.2.1','192.0.2.2'],'node_name':'r<1','isis_"
        "areas':['490001'],'sr_capabilities':{'flags':128,'ranges':[{'first':16000,'size':8000}]},'"
        "sr_algorithms':[0,1],'node_sid_depths':[{'type':1,'depth':10}]}");
}

static void link_attributes(void **state)
{
    (void)state;
    assert_attribute(
        LINK_STATE_ATTRIBUTE,
        "0441 0004 4cee6b28 0443 0008 447a0000 7fc00000 0447 0003 00000a 0448 0004 00000007 044b "
        "0007 30 01 0000 005dc0 045a 0004 800003e8",
        "'link_state':{'max_bandwidth':125000000,'unreserved_bandwidth':[1000,null],'igp_metric':"
        "10,'srlgs':[7],'adjacency_sids':[{'flags':48,'weight':1,'label':24000}],'delay_us':1000}");
    assert_attribute(LINK_STATE_ATTRIBUTE, "0452 001e 0006 00 80 01 00" SID "04e4 0004 20101000",
                     "'link_state':{'srv6_end_x_sids':[{'behavior':6,'flags':0,'algorithm':128,'"
                     "weight':1,'sid':'2001:db8::1','structure':{'block_bits':32,'node_bits':16,'"
                     "function_bits':16,'argument_bits':0}}]}");
}

static void prefix_attributes(void **state)
{
    (void)state;
    assert_attribute(LINK_STATE_ATTRIBUTE,
                     "0483 0004 00000014 0486 0008 40 00 0000 00000065 048a 0008 00 80 0000 "
                     "00000001 04e2 0004 0030 00 00",
                     "'link_state':{'prefix_metric':20,'prefix_sids':[{'flags':64,'algorithm':0,'"
                     "index':101}],'srv6_locator':{'flags':0,'algorithm':128,'metric':1},'srv6_"
                     "endpoint':{'behavior':48,'flags':0,'algorithm':0}}");
}

static void unknown_repeated_and_malformed_tlvs_are_kept(void **state)
{
    (void)state;
    assert_attribute(LINK_STATE_ATTRIBUTE, "0441 0001 aa 0402 0001 61 0402 0001 62 ffff 0000",
                     "'link_state':{'node_name':'a','tlvs':[{'type':1089,'hex':'aa'},{'type':1026,'"
                     "hex':'62'},{'type':65535,'hex':''}]}");
    assert_attribute_malformed(LINK_STATE_ATTRIBUTE, "0402 0002 61");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(nodes),
        cmocka_unit_test(links),
        cmocka_unit_test(prefixes_and_sids),
        cmocka_unit_test(unknown_and_malformed_routes),
        cmocka_unit_test(node_attributes),
        cmocka_unit_test(link_attributes),
        cmocka_unit_test(prefix_attributes),
        cmocka_unit_test(unknown_repeated_and_malformed_tlvs_are_kept),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
