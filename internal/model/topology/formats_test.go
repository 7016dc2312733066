package topology

import (
	"fmt"
	"strings"
	"testing"
)

// priced writes a graph's links as "a-b cost delay".
func priced(t *testing.T, g *Graph) string {
	t.Helper()
	links, err := g.Priced("", 1)
	if err != nil {
		t.Fatal(err)
	}
	var all []string
	for _, link := range links {
		all = append(all, fmt.Sprintf("%s-%s %v %v", g.Nodes[link.A].Name, g.Nodes[link.B].Name, link.Cost, link.Delay))
	}
	return strings.Join(all, ", ")
}

var networks = []struct{ format, text, want string }{
	{"link list", "u,v\n7,8\n8,9\n", "7-8 1 0s, 8-9 1 0s"},
	{"link list", "von;nach;kosten\nx;y;4\n", "x-y 1 0s"},
	{"link list", "Quelle;Ziel\nBonn;Kiel\n", "Bonn-Kiel 1 0s"},
	{"link list", "AS1,AS2\nBonn,Kiel\n", "Bonn-Kiel 1 0s"},
	{"link list", "r1,r2\nr3,r4\n", "r1-r2 1 0s, r3-r4 1 0s"},
	{"link list", "a,b,note\nx,Rack #2,new #soon\n", "x-Rack_2 1 0s"},
	{"link list", "start,end #first\nend,x\n", "start-end 1 0s, end-x 1 0s"},
	{"link list", "x y 10ms\n", "x-y 10 10ms"},
	{"link list", "Survey\n100,211,171\n", "100-211 171 0s"},
	{"link list", "Site A,Site B\nOslo,Bonn\n", "Oslo-Bonn 1 0s"},
	{"link list", "node1 node2\nnode2 node3\n", "node1-node2 1 0s, node2-node3 1 0s"},
	{"link list", "x,y,4\ny,b,4\na,b,\nb,z,4\n", "x-y 4 0s, y-b 4 0s, a-b 4 0s, b-z 4 0s"},
	{"link list", "Rack 1;Rack 2;2,5\nRack 2;Rack 3;1.000\n", "Rack_1-Rack_2 2.5 0s, Rack_2-Rack_3 1000 0s"},
	{"link list", "id,From Node,To Node,OSPF cost,latency_us\n1,x,y,10,250\n", "x-y 10 250µs"},
	{"link list", "from,to,remark,cost\nx,y,\"port #4,\nrack 2\",3 # new\ny,z,port #5,6\n", "x-y 3 0s, y-z 6 0s"},
	{"link list", "% sym\n# FromNodeId\tToNodeId\n5\t6\n", "5-6 1 0s"},
	{"link list", "3 2\n0 1 5\n0 2 6\n", "0-1 5 0s, 0-2 6 0s"},
	{"link list", "Our network\nx y 1\ny z 2\n", "x-y 1 0s, y-z 2 0s"},
	{"link list", "from,to\nМосква,Αθήνα\n北京,Þórshöfn\n", "Moskva-Athena 1 0s, Bei_Jing-Thorshofn 1 0s"},
	{"NetworkX edge list", "(0, 0) (0, 1) {}\n", "0_0-0_1 1 0s"},
	{"NetworkX edge list", "New York,x,{'kind': 'a #1', 'weight': np.float64(2.5), 'delay': '3ms'}\n", "New_York-x 2.5 3ms"},
	{"node-link JSON", `{"nodes": [{"id": 1, "label": "x"}, {"id": [0, 1]}], "edges": [{"source": 1, "target": [0,1], "delay_s": 0.002}]}`, "x-0_1 2 2ms"},
	{"node-link JSON", `{"nodes": [{"name": "x"}, {"name": "y"}], "links": [{"source": 0, "target": "y", "weight": 3}]}`, "x-y 3 0s"},
	{"NDN testbed JSON", `{"AA": {"name": "A place", "position": [0, 0], "neighbors": ["BB", "GONE"]}, "BB": {"position": [5, 5], "_real_position": [0, 9], "neighbors": ["AA"]}}`, "AA-BB 1 5.005ms"},
	{"JSON list of links", `[{"start": "AA", "end": "BB", "nlsr_weight": 12}]`, "AA-BB 12 0s"},
	{"SNDlib", "?SNDlib native format; type: network\nNODES (\n x ( 0 0 )\n y ( 9 0 )\n)\nLINKS (\n L ( x y ) 0 0 0 0 ( 1 2 )\n)\nDEMANDS (\n D ( x q ) 1 2 UNLIMITED\n)\n", "x-y 1 5.005ms"},
	{"SNDlib XML", `<network><networkStructure><nodes coordinatesType="pixel"><node id="x"><coordinates><x>0</x><y>0</y></coordinates></node><node id="y"><coordinates><x>9</x><y>0</y></coordinates></node></nodes>` +
		`<links><link id="L"><source>x</source><target>y</target></link></links></networkStructure><demands><demand><source>x</source><target>q</target></demand></demands></network>`, "x-y 1 0s"},
	{"DOT", "// drawn\nstrict digraph \"my net\" {\n graph [rankdir=LR]\n edge [weight=2]\n a:p -> {b \"c d\"} -> e [delay=\"1ms\"]\n subgraph s { edge [weight=9] b -> a }\n e [label=\"east\\nrack 2\"]\n}", "a-b 2 1ms, a-c_d 2 1ms, b-east 2 1ms, c_d-east 2 1ms"},
	{"GraphML", `<graphml xmlns:y="y"><graph><node id="n0"><data key="d"><y:GenericNode><y:NodeLabel>left<y:LabelModel/></y:NodeLabel></y:GenericNode></data></node><node id="n1"/><edge source="n0" target="n1"/></graph></graphml>`, "left-n1 1 0s"},
	{"BRITE", "Topology: ( 2 Nodes, 1 Edges )\nModel (1 - RTWaxman): 2\n\nNodes: ( 2 )\n4 0 0 1 1 -1 RT_NODE\n5 1 1 1 1 -1 RT_NODE\n\nEdges: ( 1 ):\n0 4 5 90 0.3 10 -1 -1 E_RT U\n", "4-5 0.3 300µs"},
	{"Inet", "2 1\n0 40 50\n1 60 70\n0 1 28\n", "0-1 28 0s"},
	{"CAIDA relationships", "# serial 2\n65001|65002|0|bgp\n65001|65003|-1|bgp\n", "65001-65002 1 0s, 65001-65003 1 0s"},
}

func TestFormats(t *testing.T) {
	for _, c := range networks {
		g, err := Parse("t", []byte(c.text))
		if err != nil {
			t.Errorf("%q: %v", c.text, err)
		} else if got := priced(t, g); got != c.want || g.Format != c.format {
			t.Errorf("%q:\n got %s in %s\nwant %s", c.text, got, g.Format, c.want)
		}
	}
}

func TestGuessesAreNoticed(t *testing.T) {
	for text, want := range map[string]string{
		"from,to,km\nx,y,4\n":   `read the columns source="from", target="to"; did not use "km"`,
		"é ü\nü ñ\n":            `"é" to e, "ü" to u, "ñ" to n`,
		"p,q\nx,y\n":            "touches no other: if it is a header",
		"Hub x\nhub y\n":        `differ only in letter case, such as "Hub" and "hub"`,
		"3 2\n0 1 5\n0 2 6\n":   "took line 1 for the count of nodes and links",
		"Our net\nx y 1\ny z 2": `took line 1, "Our net", for a title`,
	} {
		if notices := strings.Join(mustParse(t, text).Notices, "\n"); !strings.Contains(notices, want) {
			t.Errorf("%q: got %s, want %s", text, notices, want)
		}
	}
}

func TestDoubtsAreRefused(t *testing.T) {
	for text, want := range map[string]string{
		"from;to;cost\nx;y;1.200\n":                                                `t:2: "1.200" is not a link's weight: "1.200" could have a decimal mark or a thousands separator`,
		"from,to,delay (km)\nx,y,4\n":                                              `t:1: the column "delay (km)" is in no known unit`,
		"p,q,r,s\n1,2,3,4\n":                                                       `t:1: the header "p,q,r,s" does not show`,
		"*Vertices 2\n1 \"x\"\n*Edges\n1 2\n":                                      "t: this is a Pajek file",
		"%%MatrixMarket matrix\n2 2 1\n1 2 5\n":                                    "t: this is a Matrix Market file",
		"2 3\n0 40 50\n1 60 70\n0 1 28\n":                                          "t:1: this Inet file starts with a count of 3 links",
		"graph {\n a -- \n}":                                                       "t:3: not valid DOT",
		"graph {" + strings.Repeat(" ", maxDOTSize) + "}":                          "t: the file is over the limit of 2 MiB for DOT",
		"{\"nodes\": [{\"id\": 1}],\n\"links\": [{\"source\": 1, \"target\": 2}]}": `t:2: the link names "2"`,
		"?SNDlib\nNODES (\n x\n)\nLINKS (\n":                                       "t:5: this SNDlib file ends with no whole LINKS",
		"<graphml>" + strings.Repeat("<a>", maxXMLDepth+1):                         "t:1: elements are over the limit",
	} {
		if _, err := Parse("t", []byte(text)); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%.60q: got %v, want %s", text, err, want)
		}
	}
}

func FuzzBRITE(f *testing.F)     { fuzzFormat(f, "BRITE") }
func FuzzCAIDA(f *testing.F)     { fuzzFormat(f, "CAIDA relationships") }
func FuzzDOT(f *testing.F)       { fuzzFormat(f, "DOT") }
func FuzzInet(f *testing.F)      { fuzzFormat(f, "Inet") }
func FuzzJSONLinks(f *testing.F) { fuzzFormat(f, "JSON list of links") }
func FuzzNetworkX(f *testing.F)  { fuzzFormat(f, "NetworkX edge list") }
func FuzzNodeLink(f *testing.F)  { fuzzFormat(f, "node-link JSON") }
func FuzzSNDlib(f *testing.F)    { fuzzFormat(f, "SNDlib") }
func FuzzSNDlibXML(f *testing.F) { fuzzFormat(f, "SNDlib XML") }
func FuzzTestbed(f *testing.F)   { fuzzFormat(f, "NDN testbed JSON") }

func fuzzFormat(f *testing.F, name string) {
	var seeds []string
	for _, c := range networks {
		if c.format == name {
			seeds = append(seeds, c.text)
		}
	}
	for _, format := range formats {
		if format.name == name {
			fuzzReader(f, format.read, seeds...)
		}
	}
}
