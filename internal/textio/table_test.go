package textio

import (
	"fmt"
	"testing"
)

func TestTableRows(t *testing.T) {
	got := ""
	for line, cells := range TableRows("a; \"b\n(km)\"\n\n;;\n5\" rack;1\n\"x;\"\"y\"\"\";2\n\"open;3\nlast", ';') {
		got += fmt.Sprintf("%d%q ", line, cells)
	}
	if want := `1["a" "b\n(km)"] 5[] 6["x;\"y\"" "2"] 7[] 8["last"] `; got != want {
		t.Errorf("got %s\nwant %s", got, want)
	}
}
