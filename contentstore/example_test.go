package contentstore_test

import (
	"fmt"
	"log"

	enc "github.com/named-data/ndnd/std/encoding"
	"github.com/named-data/ndnd/std/ndn"
	spec "github.com/named-data/ndnd/std/ndn/spec_2022"
	"github.com/named-data/ndnd/std/security/signer"

	"github.com/ndncache/ndncache/contentstore"
)

// A ranked packet outlasts a stream of others, which take turns in the room that is left.
func Example() {
	store := contentstore.New(2500) // room for two

	_, err := store.Put(makeData("/film"), 1, 0)
	check(err)
	for _, name := range []string{"/news/1", "/news/2", "/news/3"} {
		_, err := store.Put(makeData(name), 0, 0)
		check(err)
	}

	for _, name := range []string{"/film", "/news/2", "/news/3"} {
		packet, err := store.Get(contentstore.Query{Name: name}, 0)
		check(err)
		fmt.Println(name, packet != nil)
	}
	// Output:
	// /film true
	// /news/2 false
	// /news/3 true
}

// makeData makes a packet with 1,000 bytes of content. Any NDN library will do.
func makeData(uri string) []byte {
	name, err := enc.NameFromStr(uri)
	check(err)
	data, err := spec.Spec{}.MakeData(name, &ndn.DataConfig{}, enc.Wire{make([]byte, 1000)}, signer.NewSha256Signer())
	check(err)
	return data.Wire.Join()
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
