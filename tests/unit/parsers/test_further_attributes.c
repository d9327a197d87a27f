#include "tests/unit/helpers/described.h"
#include "tests/unit/helpers/unit.h"

#define SID "20010db8000000000000000000000001"
#define LENGTHS_JSON "'block_bits':32,'node_bits':16,'function_bits':16,'argument_bits':0"

static void simple_attributes(void **state)
{
    (void)state;
    assert_attribute(6, "", "'atomic_aggregate':true");
    assert_attribute(9, "c0000201", "'originator_id':'192.0.2.1'");
    assert_attribute(10, "c0000201 c0000202", "'cluster_list':['192.0.2.1','192.0.2.2']");
    assert_attribute(26, "02 0004 aa 01 000b 0000000100000000", "'aigp':4294967296");
    assert_attribute(35, "fa56ea00", "'otc':4200000000");
}

static void wrong_lengths_are_malformed(void **state)
{
    (void)state;
    assert_attribute_malformed(6, "00");
    assert_attribute_malformed(9, "c00002");
    assert_attribute_malformed(10, "c0000201 c0");
    assert_attribute_malformed(16, "0002fbf4000000");
    assert_attribute_malformed(22, "00 06 0000");
    assert_attribute_malformed(23, "0008 0003 06 05 00");
    assert_attribute_malformed(25, "0002" SID);
    assert_attribute_malformed(26, "01 0002");
    assert_attribute_malformed(26, "01 0007 00000001");
    assert_attribute_malformed(35, "");
    assert_attribute_malformed(40, "01 0007 00");
}

static void administered_communities(void **state)
{
    (void)state;
    assert_attribute(16,
                     "0002fbf400000001 0102c00002010002 0202fa56ea000003 0203 0000fbf4 0004 "
                     "8108c00002010005 010bc00002010006",
                     "'extended_communities':['rt:64500:1','rt:192.0.2.1:2','rt:4200000000:3','soo:"
                     "64500L:4','redirect:192.0.2.1:5','vrf-import:192.0.2.1:6']");
    assert_attribute(25, "0002" SID "0064 40ff" SID "0001",
                     "'ipv6_extended_communities':['rt:[2001:db8::1]:100','0x40ff" SID "0001']");
}

static void evpn_communities(void **state)
{
    (void)state;
    assert_attribute(16,
                     "030c000000000008 030c000000000063 030d000000000000 0600000000000007 "
                     "0600010000000000 0601010000000641 060302005e000001 0604000205dc0000",
                     "'extended_communities':['encapsulation:vxlan','encapsulation:99','default-"
                     "gateway','mac-mobility:7','mac-mobility:0:1','esi-label:100:1','router-mac:"
                     "02:00:5e:00:00:01','evpn-layer2:2:1500']");
}

static void other_communities(void **state)
{
    (void)state;
    assert_attribute(
        16,
        "4004fbf44cee6b28 030b000000000064 4300000000000002 8006000000000000 800900000000002e "
        "800a130005dc0064 0306000000010501 0107c00002010000 0123456789abcdef",
        "'extended_communities':['link-bandwidth:64500:125000000','color:100','validation:invalid',"
        "'traffic-rate:0:0','traffic-marking:46','layer2-info:19:0:1500:100','ospf-route-type:0.0."
        "0.1:5:1','ospf-router-id:192.0.2.1','0x0123456789abcdef']");
}

static void pmsi_tunnels(void **state)
{
    (void)state;
    assert_attribute(22, "00 06 002710 c0000201",
                     "'pmsi_tunnel':{'type':'ingress-replication','flags':0,'leaf_information_"
                     "required':false,'label':625,'vni':10000,'endpoint':'192.0.2.1'}");
    assert_attribute(
        22, "01 01 000000 c0000201 0000 0007 c0000202",
        "'pmsi_tunnel':{'type':'rsvp-te-p2mp','flags':1,'leaf_information_required':true,'label':0,"
        "'vni':0,'p2mp_id':'192.0.2.1','tunnel_id':7,'extended_tunnel_id':'192.0.2.2'}");
    assert_attribute(22, "00 02 000000 06 0001 04 c0000201 0002 aabb",
                     "'pmsi_tunnel':{'type':'mldp-p2mp','flags':0,'leaf_information_required':"
                     "false,'label':0,'vni':0,'root':'192.0.2.1','opaque':'aabb'}");
    assert_attribute(22, "00 03 000000 c0000201 e8010101",
                     "'pmsi_tunnel':{'type':'pim-ssm','flags':0,'leaf_information_required':false,'"
                     "label':0,'vni':0,'sender':'192.0.2.1','group':'232.1.1.1'}");
    assert_attribute(22, "00 63 000000 aa",
                     "'pmsi_tunnel':{'type':'99','flags':0,'leaf_information_required':false,'"
                     "label':0,'vni':0,'hex':'aa'}");
}

static void prefix_sids(void **state)
{
    (void)state;
    assert_attribute(40, "01 0007 00 0000 00000065 03 0008 0000 003e80 001f40 63 0001 aa",
                     "'prefix_sid':{'label_index':101,'srgb':[{'first':16000,'size':8000}],'tlvs':["
                     "{'type':99,'hex':'aa'}]}");
    assert_attribute(40, "05 0022 00 01 001e 00" SID "00 0013 00 01 0006 201010001030",
                     "'prefix_sid':{'srv6_l3_service':{'sids':[{'sid':'2001:db8::1','flags':0,'"
                     "behavior':19,'structure':{" LENGTHS_JSON
                     ",'transposition_bits':16,'transposition_offset':48}}]}}");
}

static void tunnels(void **state)
{
    (void)state;
    assert_attribute(23,
                     "0008 001a 06 0a 00000000 0001 c0000201 04 08 030b000000000064 08 02 12b5 "
                     "000a 0006 0a 04 00064100",
                     "'tunnels':[{'type':'vxlan','endpoint':'192.0.2.1','colors':[100],'udp_port':"
                     "4789},{'type':'mpls','labels':[100]}]");
}

static void sr_policies(void **state)
{
    (void)state;
    assert_attribute(
        23,
        "000f 0039 0c 06 0000 000000c8 0d 06 0000 05dc0000 0f 02 0500 81 0003 006370 80 001c 00 09 "
        "06 0000 00000002 01 06 0000 03e81000 03 01 aa 01 06 8000 03e82000",
        "'tunnels':[{'type':'sr-policy','preference':200,'binding_sid':{'flags':0,'label':24000},'"
        "priority':5,'candidate_path_name':'cp','segment_lists':[{'segments':[{'type':1,'flags':0,'"
        "label':16001},{'type':3,'hex':'aa'},{'type':1,'flags':128,'label':16002}],'weight':2}]}]");
    assert_attribute(23, "000f 0020 80 001d 00 0d 1a 1000" SID "0001 0000 20101000",
                     "'tunnels':[{'type':'sr-policy','segment_lists':[{'segments':[{'type':13,'"
                     "flags':16,'sid':'2001:db8::1','behavior':1,'structure':{" LENGTHS_JSON
                     "}}]}]}]");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(simple_attributes),
        cmocka_unit_test(wrong_lengths_are_malformed),
        cmocka_unit_test(administered_communities),
        cmocka_unit_test(evpn_communities),
        cmocka_unit_test(other_communities),
        cmocka_unit_test(pmsi_tunnels),
        cmocka_unit_test(prefix_sids),
        cmocka_unit_test(tunnels),
        cmocka_unit_test(sr_policies),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
