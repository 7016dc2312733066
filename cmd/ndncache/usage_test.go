package main

import "testing"

func TestUsageErrorsSayWhatToWrite(t *testing.T) {
	expectRefusals(t, "", map[string]string{
		"plan staging f --startup 1":       `--startup "1" cannot be read: write a length of time with its unit`,
		"plan placement f --reactive 10%":  "such as 0.25",
		"plan tiers --items 20,000":        "no unit or thousands separator",
		"month --draw -1":                  "not negative",
		"plan equipment fit --items 1,two": "with commas between",
		"plan tiers --itemz 5":             `"ndncache plan tiers --help" lists`,
		"trace":                            "write ndncache trace FILE",
	})
}
