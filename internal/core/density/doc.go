// Package density forecasts how often an item will be asked for, from how items
// like it went on. It follows the hit density of Beckmann, Chen and Cidon (NSDI
// 2018). An item's class is its faded count of requests, and its age is the time
// since the last. For each class and age, a Model sums the time that items have
// waited and the requests that ended a wait. So a new item is judged by other new
// items, and one whose demand has ended by others that fell silent.
//
// Time is counted in ticks. The package does no I/O and reads no clock, and its
// types are not safe for concurrent use.
//
// # Refinements
//
//   - Classes go in steps of √2, and ages in levels that double.
//   - Counts are kept at four half-lives, from 5 to 1,200 rounds, which lengthen where the
//     budget turns over slowly. Each weighs as well as it has predicted.
//   - Where there is little evidence, a prior stands in. It has one part for lasting and
//     one for passing demand, both fitted to the node's traffic.
//   - Items of one namespace and size are a kind. A kind that comes back more or less often
//     than its classes say, such as a live stream beside a library, has its forecasts
//     scaled to match.
//   - A wait with only a small chance of a request is charged for the time that freed room
//     takes to fill again.
//   - While a node is young, an item that has been asked for again keeps a small forecast
//     however long it is silent. A scan may return after longer than the node has yet seen.
package density
