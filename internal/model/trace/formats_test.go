package trace

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
)

// replayed writes each row of a trace as "name size", with "×count" if that is not
// 1, and "@seconds" since the first if the trace has times.
func replayed(files []File, options Options) (rows string, c *Catalogue, err error) {
	r, err := OpenFiles(files, options)
	if err != nil {
		return "", nil, err
	}
	var all []string
	start := 0.0
	c, err = Scan(context.Background(), r, func(record Record, _ int) error {
		row := fmt.Sprint(r.Name(), " ", record.Size)
		if record.Count != 1 {
			row += fmt.Sprint("×", record.Count)
		}
		seconds, err := r.Time()
		if all == nil {
			start = seconds
		}
		if err == nil {
			row += fmt.Sprintf(" @%.6g", seconds-start)
		} else if !errors.Is(err, ErrNoTimes) {
			return err
		}
		all = append(all, row)
		return nil
	})
	return strings.Join(all, ", "), c, errors.Join(err, r.Close())
}

func commonLine(before, after string) string {
	return before + ` [05/Jun/2025:08:00:00 +0200] "GET /p HTTP/2.0" ` + after + "\n"
}

var logs = map[string]struct {
	format     Format
	text, want string
}{
	"status and method": {CSV, "Verb;Path;Status Code;Bytes\nget;/p;200;70\nHEAD;/p;200;0\nGET;/q;304;\nGET;/q;200 OK;90\n", "/p 70, /q 90"},
	"other statuses":    {CSV, "key,status,op\nk,HIT,2a\nk,MISS,28\n", "k 0, k 0"},
	"reads and writes":  {CSV, "lba,rw,size\n8,R,512\n9,W,512\n", "8 512"},
	"counts":            {CSV, "key,op,size,op_count,key_size\n31,GET,60,4,9\n31,SET,60,2,9\n32,GET_LEASE,80,1,9\n", "31 60×4, 32 80"},
	"hits so far":       {CSV, "url,client,hits\n/p,c,0\n/p,c,7\n", "/p 0, /p 0"},
	"hosts":             {CSV, "host,path,query\nA.example:443,/p,-\nb.example,/p,v=2\nb.example,http://c.example/p,\n", "a.example/p 0, b.example/p?v=2 0, http://c.example/p 0"},
	"host as client":    {CSV, "host\tlogname\turl\tresponse\tbytes\npc1.example\t-\t/p\t200\t5\npc2.example\t-\t/p\t404\t0\n", "/p 5"},
	"row numbers":       {CSV, "id,track_id,bytes\n1,t7,10\n2,t7,10\n3,t8,20\n", "t7 10, t7 10, t8 20"},
	"ids":               {CSV, "id,size,note\n4,10,x\n5,10,x\n4,10,x\n", "4 10, 5 10, 4 10"},
	"size in a unit":    {CSV, "url;Size [MiB]\n/p;1,5\n/q;2\n/r;3 kB\n", "/p 1572864, /q 2097152, /r 3000"},
	"meta's CDN": {CSV, "timestamp,cacheKey,OpType,objectSize,responseSize,rangeStart,rangeEnd\n1750000000000,a1,1,900,100,0,99\n1750000000500,b2,1,50,50,-1,-1\n",
		"a1/bytes-0-99 100 @0, b2 50 @0.5"},
	"wikipedia":   {CSV, "relative_unix\thashed_host_path_query\tresponse_size\ttime_firstbyte\n4\t-55\t300\t0.1\n6\t66\t400\t0.2\n", "-55 300 @0, 66 400 @2"},
	"recorded":    {CSV, "# a remark\ntime,node,item,size\n1750000000.25,edge,/v/a,8000\n1750000001,core,\"/v/b,c\",9000\n", "/v/a 8000 @0, /v/b,c 9000 @0.75"},
	"time;key":    {CSV, "3;b\n5;a\n5;b\n", "b 0 @0, a 0 @2, b 0 @2"},
	"keys":        {Keys, "# popular\n/p?a=1,2\n/q\n/r\n", "/p?a=1,2 0, /q 0, /r 0"},
	"hashed keys": {Keys, "abc123\n123abc\n456def\n", "abc123 0, 123abc 0, 456def 0"},
	"twitter":     {Twitter, "0,z:1,3,40,7,get,0\n1,z:2,3,50,7,set,60\n2,z:2,3,50,8,gets,0\n", "z:1 40 @0, z:2 50 @2"},
	"wikibench":   {WikiBench, "71 1190000000.5 http://w.example/A -\n72 1190000001 http://w.example/A save\n", "http://w.example/A 0 @0"},
	"titled":      {WebCacheSim, "Requests of the week\n1 7 100\n2 8 200\n", "7 100 @0, 8 200 @1"},
	"virtual hosts": {CommonLog, commonLine("a.example:80 203.0.113.1 - -", "200 5") + commonLine("b.example 2001:db8::1 - -", "200 6"),
		"a.example/p 5 @0, b.example/p 6 @0"},
	"forwarded for": {CommonLog, commonLine("203.0.113.1, 203.0.113.2 - -", "200 5") + commonLine(`pc.example - "Jo Doe"`, "200 5"), "/p 5 @0, /p 5 @0"},
	"syslog tag":    {CommonLog, commonLine("Jun  5 08:00:00 web1 nginx[12]: 203.0.113.1 - -", "200 5"), "/p 5 @0"},
	"ranges": {CommonLog, commonLine("[games] 203.0.113.1 / - - -", `206 10 "http://r.example/?bytes=1-2" "ua" "HIT" "g.example" "bytes=10-19"`) +
		commonLine("[games] 203.0.113.1 / - - -", `200 99 "-" "ua" "HIT" "g.example" "bytes=0-"`), "g.example/p/bytes-10-19 10 @0, g.example/p 99 @0"},
	"squid": {Squid, "1750000000.5 4 203.0.113.1 TCP_MISS/206 70 GET http://a.example/p - HIER_DIRECT/- video/mp4\n" +
		"1750000001.0 9 203.0.113.1 TCP_TUNNEL/200 80 CONNECT a.example:443 - HIER_DIRECT/- -\n", "http://a.example/p 70 @0"},
	"cloudfront": {W3C, "#Version: 1.0\n#Fields: date time sc-bytes cs-method cs(Host) cs-uri-stem sc-status cs-uri-query x-host-header sc-range-start sc-range-end\n" +
		"2025-06-05\t23:59:59\t10\tGET\td.example\t/p\t206\t-\tv.example\t0\t9\n2025-06-06\t00:00:01\t20\tGET\td.example\t/q\t200\ta=1\tv.example\t-\t-\n",
		"v.example/p/bytes-0-9 10 @0, v.example/q?a=1 20 @2"},
	"IIS, restarted": {W3C, "#Fields: date time cs-uri-stem sc-status sc-bytes\n2025-06-05 08:00:00 /p 200 5\n" +
		"#Software: IIS\n#Fields: date time sc-bytes cs-method cs-uri-stem sc-status\n2025-06-05 08:00:09 6 GET /q 200\n2025-06-05 08:00:09 6 POST /q 200\n", "/p 5 @0, /q 6 @9"},
	"caddy": {JSONLines, `{"level":"info","ts":1750000000,"msg":"serving"}` + "\n" +
		`{"ts":1750000001.5,"request":{"method":"GET","host":"v.example","uri":"/p?a\u0026b","headers":{"Range":["bytes=5-9"]}},"user_id":"","size":5,"status":206}` + "\n" +
		`{"ts":1750000002,"request":{"method":"GET","host":"v.example","uri":"/q","headers":{}},"size":7,"status":200}`, "v.example/p?a&b/bytes-5-9 5 @0, v.example/q 7 @0.5"},
	"nginx": {JSONLines, `{"time_local":"05/Jun/2025:08:00:00 +0000","request":"GET /p HTTP/1.1","status":"200","body_bytes_sent":"5","request_time":"0.1"}` + "\n" +
		`{"time_local":"05/Jun/2025:08:00:03 +0000","request":"PUT /p HTTP/1.1","status":"200","body_bytes_sent":"0","request_time":"0.1"}`, "/p 5 @0"},
	"cloudflare": {JSONLines, `{"ClientRequestHost":"v.example","ClientRequestMethod":"GET","ClientRequestURI":"/p","EdgeResponseBytes":5,"EdgeResponseStatus":200,"EdgeStartTimestamp":1750000000000000000}` + "\n" +
		`{"ClientRequestHost":"v.example","ClientRequestMethod":"GET","ClientRequestURI":"/q","EdgeResponseBytes":6,"EdgeResponseStatus":200,"EdgeStartTimestamp":1750000002000000000}`,
		"v.example/p 5 @0, v.example/q 6 @2"},
	"ndndump": {NDNDump, "ndndump: listening on eth0\n1750000000.5 IP6 2001:db8::1 > 2001:db8::2, TCP, length 50, NDNLPv2, INTEREST: /v/seg=1?MustBeFresh&Nonce=1\n" +
		"1750000000.6 IP6 2001:db8::2 > 2001:db8::1, TCP, length 60, NDNLPv2, NACK (NoRoute): /v/seg=1?Nonce=1\n" +
		"1750000001.5 From: 203.0.113.1, To: 203.0.113.2, Tunnel Type: UDP, INTEREST: /w?ndn.Nonce=2\n", "/v/seg=1 0 @0, /w 0 @1"},
	"traffic generator": {NDNTraffic, "Using default output for logging.\n2025-Jun-05 08:00:00 - Sending Interest   - PatternType=1, GlobalID=1, LocalID=1, Name=/v/a\n" +
		"2025-Jun-05 08:00:01 - Data Received      - PatternType=1, GlobalID=1, LocalID=1, Name=/v/a, IsConsistent=Yes\n" +
		"2025-Jun-05 08:00:02 - Sending Interest   - PatternType=2, GlobalID=2, LocalID=1, Name=/v/b\n", "/v/a 0 @0, /v/b 0 @2"},
}

func TestLogs(t *testing.T) {
	for name, c := range logs {
		for _, format := range []Format{"", c.format} {
			got, found, err := replayed([]File{{Path: save(t, c.text)}}, Options{Format: format})
			if err != nil || got != c.want || found.Format != c.format {
				t.Errorf("%s as %q: got %s, %v in %+v\nwant %s", name, format, got, err, found, c.want)
			}
		}
	}
}

func TestTimes(t *testing.T) {
	for _, c := range []struct {
		heading, first, second string // which are 120 s apart
		order                  DateOrder
	}{
		{"time", "20250630235900", "20250701000100", ""},
		{"time", "2025-06-30 23:59:00+02", "2025-06-30 22:01:00.000+00", ""},
		{"time", "2025-06-30 23:59:00 UTC", "2025-07-01 00:01:00 UTC", ""},
		{"time", "2025-06-30t23:59:00z", "2025/7/1 0:01", ""},
		{"time", "30.06.2025 23:59", "01.07.2025 00:01", ""},
		{"time", "6/30/25 11:59:00 pm", "7/1/25 12:01:00 AM", ""},
		{"time", "03/04/2025 10:00", "03/04/2025 10:02", ""},
		{"time", "03/04/2025 23:59", "03/05/2025 00:01", MonthFirst},
		{"time", "03/04/2025 23:59", "04/04/2025 00:01", DayFirst},
		{"time", "Mon, 30 Jun 2025 23:59:00 GMT", "Jul 1, 2025 @ 00:01:00.000", ""},
		{"time", "23:59:00", "0:01:00", ""},
		{"time", "133900000000000000", "133900001200000000", ""},
		{"Time [min]", "5", "7", ""},
		{"date", "45838,5", "45838,501388889", ""},
	} {
		text := fmt.Sprintf("%s;key\n%s;a\n%s;b\n", c.heading, c.first, c.second)
		if got, _, err := replayed([]File{{Path: save(t, text)}}, Options{Dates: c.order}); err != nil || got != "a 0 @0, b 0 @120" {
			t.Errorf("%q: %s, %v", text, got, err)
		}
	}
}

func TestDoubtsAreRefusedWithTheirFlag(t *testing.T) {
	for text, want := range map[string]string{
		"time,key\n03/04/2025,a\n04/04/2025,b\n": "t:3: \"04/04/2025\" could have its day or its month first: choose with --trace-dates",
		"nr menge ding\n1 50 7\n2 50 8\n":        `t:1: "nr menge ding" starts no known format: if it is a header, name the columns with --trace-columns`,
		"id,thing,size\n1,a,5\n2,a,5\n3,b,6\n":   `t:1: the column "id" only numbers the rows, so "thing" may name the object: choose with --trace-columns key=NAME`,
		"[{\"url\":\"/p\"},\n{\"url\":\"/p\"}]":  "one JSON document",
		"/p,500\n/q,20\n":                        "a size or with a count: choose with --trace-columns",
		"1,200\n2,300\n":                         "--trace-format keys",
		"key,size (blocks)\na,5\n":               `"size (blocks)" is in no known unit`,
		"key;size (kB)\na;1.200\n":               "a decimal mark or a thousands separator",
		"50 4 0 0\n20 1 0 1\n":                   "this is an ARC trace",
		"key,size\na,big\n":                      `(its size is "big")`,
		"key,count\na,999999999999\n":            "over the limit",
		"key\n" + strings.Repeat("k", 1<<20):     "this line and most others",
		strings.Repeat("k", 1<<20) + "\na\nb\nc": "t:1: the line is over the limit of 256 KiB",
	} {
		if _, _, err := replayed([]File{{Path: save(t, text)}}, Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.60q: got %v, want %s", text, err, want)
		}
	}
}

func TestColumnsCanBeLeftOut(t *testing.T) {
	options := Options{Columns: Columns{statusRole: noColumn, hostRole: noColumn}}
	got, c, err := replayed([]File{{Path: save(t, "host,url,status\na.example,/p,404\n")}}, options)
	if err != nil || got != "/p 0" || c.Notices[0] != `read the columns key="url"; did not use "host", "status"` {
		t.Errorf("%s, %+v, %v", got, c, err)
	}
}

func FuzzJSONLines(f *testing.F) { fuzzLogs(f, JSONLines) }
func FuzzKeys(f *testing.F)      { fuzzLogs(f, Keys) }
func FuzzNDNDump(f *testing.F)   { fuzzLogs(f, NDNDump) }
func FuzzTraffic(f *testing.F)   { fuzzLogs(f, NDNTraffic) }
func FuzzSquid(f *testing.F)     { fuzzLogs(f, Squid) }
func FuzzTwitter(f *testing.F)   { fuzzLogs(f, Twitter) }
func FuzzW3C(f *testing.F)       { fuzzLogs(f, W3C) }
func FuzzWikiBench(f *testing.F) { fuzzLogs(f, WikiBench) }
func FuzzAnyLog(f *testing.F)    { fuzzLogs(f, "") }

func fuzzLogs(f *testing.F, format Format) {
	var seeds []string
	for _, c := range logs {
		if format == "" || c.format == format {
			seeds = append(seeds, c.text)
		}
	}
	fuzzFormat(f, format, seeds...)
}
