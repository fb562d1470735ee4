// Package traces reads, writes and generates cache request traces.
//
// A [Reader] streams requests in batches and in constant memory, whether they come from files
// ([Open]), a stream ([NewReader]) or a generator ([Shape], [Pattern], [Zipf], [Loop], [Scan]).
// Compression and text encoding are told from the content. So is the format, unless the same bytes
// could be read in two ways: a wrong guess would still yield a believable hit ratio, so that is an
// error.
//
// The logs of web servers, proxies, Redis, memcached and services are read as traces too.
// [Reader.Understood] says what was taken from one, and [Reader.Warnings] what was left out.
//
// A [Writer] stores requests in another format, and reports what that format cannot carry.
package traces
