package forwarder

import "os"

// ballast has garbage collected less often: ndnd makes much and keeps little, and
// spent a tenth of its CPU on that. The collector counts these bytes as live, but
// they are never touched, so only the further garbage takes memory. A higher GOGC
// would also multiply an embedding agent's store.
var ballast []byte

// ballastBytes is about how much more garbage gathers between two collections.
const ballastBytes = 16 << 20

// slowCollector leaves the collector alone if the user has tuned it.
func slowCollector() {
	if os.Getenv("GOGC") == "" && os.Getenv("GOMEMLIMIT") == "" && ballast == nil {
		ballast = make([]byte, ballastBytes)
	}
}
