package refio

// NewPacketWriter accepts datagrams, which show a test the bounds of each system call.
var NewPacketWriter = newWriter
