package trace

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/ndncache/ndncache/internal/base/table"
	"github.com/ndncache/ndncache/internal/base/words"
)

// role is what a column holds.
type role int

const (
	keyRole role = iota
	sizeRole
	timeRole
	clientRole
	nodeRole
	originRole
	dateRole // the day, where the time has only the hour
	hostRole
	queryRole
	methodRole
	statusRole
	countRole
	rangeRole // a header's value, or the first byte
	rangeEndRole
	roles
)

var roleNames = []string{"key", "size", "time", "client", "node", "origin", "date", "host", "query", "method", "status", "count", "range", "range-end"}

// headings are each role's usual names, best first, as table.Plain gives them. A
// bare "id" comes last because it often numbers the rows.
var headings = [roles][]string{
	keyRole: strings.Fields(`key objid objectid object obj cachekey itemid item contentid content url uri requesturi path file filename
		fileid lbn lba block csuri csuristem clientrequesturi clientrequestpath requesturl requestpath urlpath uripath reqpath
		hashedhostpathquery hashedpathquery hashedhostpath videoid video assetid movieid blockid objectname objectkey request
		offset name id`),
	sizeRole: strings.Fields(`size objsize objectsize sizebytes bytes valuesize filesize contentlength length bytessent bodybytessent
		responsesize scbytes sccontentlen edgeresponsebytes edgeresponsebodybytes responsebytes responsebodysize downstreamcontentsize
		iosize sentbytes bytesout videosize itemsize contentsize`),
	timeRole: strings.Fields(`time timestamp ts clocktime datetime times timems timestampms timeus timestampus timens timestampns
		edgestarttimestamp timeiso8601 timelocal msec optime relativeunix unixtime epoch startutc starttime eventtime accesstime
		createdat requestedat date day t`),
	clientRole: strings.Fields(`client clientid clientip remoteip remoteaddr user userid ip consumer cip clienthost clientaddr remotehost`),
	nodeRole:   strings.Fields(`node entry entrynode pop xedgelocation edgecolocode edgelocation`),
	originRole: strings.Fields(`origin originnode`),
	dateRole:   strings.Fields(`date day`),
	hostRole:   strings.Fields(`xhostheader cshost clientrequesthost requesthost httphost vhost virtualhost host domain servername`),
	queryRole:  strings.Fields(`csuriquery uriquery querystring query args`),
	methodRole: strings.Fields(`method csmethod requestmethod clientrequestmethod httpmethod verb op operation optype opname command cmd
		action type rw`),
	statusRole:   strings.Fields(`status scstatus statuscode edgeresponsestatus httpstatus responsestatus responsecode downstreamstatus code response`),
	countRole:    strings.Fields(`count opcount requests requestcount numrequests hits views accesses downloads frequency`),
	rangeRole:    strings.Fields(`contentrange senthttpcontentrange sccontentrange range httprange csrange scrangestart rangestart iooffset`),
	rangeEndRole: strings.Fields(`scrangeend rangeend`),
}

// noColumn, as the choice for a role, leaves the role out.
const noColumn = "none"

// Columns picks a table's columns, each by its heading or its number from 1. It
// is a command-line flag value, written as "key=url,size=4,time=1,status=none".
type Columns [roles]string

// Set implements pflag.Value.
func (c *Columns) Set(text string) error {
	for part := range strings.SplitSeq(text, ",") {
		name, column, _ := strings.Cut(part, "=")
		name, column = strings.ToLower(strings.TrimSpace(name)), strings.TrimSpace(column)
		r := slices.Index(roleNames, name)
		if r < 0 {
			return fmt.Errorf("%s is not a kind of column: %s", words.Quote(name), words.Suggest(name, roleNames))
		}
		if n, err := strconv.Atoi(column); column == "" || err == nil && n < 1 {
			return fmt.Errorf("%s needs a heading or a number from 1: write it as %s=2", name, name)
		}
		c[r] = column
	}
	return nil
}

// Type implements pflag.Value.
func (Columns) Type() string { return "columns" }

func (c Columns) String() string {
	var parts []string
	for r, column := range c {
		if column != "" {
			parts = append(parts, roleNames[r]+"="+column)
		}
	}
	return strings.Join(parts, ",")
}

// spellings are the names by which a heading may be known: whole, without its
// unit, and as the last step of a path such as request.headers.Range.
func spellings(heading string) []string {
	return []string{table.Plain(heading), table.ReadHeading(heading).Name, table.Plain(heading[strings.LastIndexByte(heading, '.')+1:])}
}

// usual has every role's usual names.
var usual = func() map[string]bool {
	all := map[string]bool{}
	for _, name := range slices.Concat(headings[:]...) {
		all[name] = true
	}
	return all
}()

// known counts the cells that are usual headings, or that the columns name.
func (c Columns) known(cells []string) (n int) {
	for _, cell := range cells {
		if cell == "" || strings.Contains(cell[:1], "/") || table.LooksNumeric(cell) {
			continue
		}
		whole := table.Plain(cell)
		chosen := whole != "" && slices.ContainsFunc(c[:], func(column string) bool { return column != "" && table.Plain(column) == whole })
		if chosen || usual[whole] || usual[table.ReadHeading(cell).Name] {
			n++
		}
	}
	return n
}
