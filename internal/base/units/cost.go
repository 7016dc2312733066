package units

// MaxCost is the largest cost of a byte on a link that any file may give.
const MaxCost = 1e12
