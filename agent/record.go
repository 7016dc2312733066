package agent

import (
	"slices"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/ndncache/ndncache/internal/daemon/datapath"
	pb "github.com/ndncache/ndncache/proto"
)

const (
	maxRecording = 24 * time.Hour
	// sendEvery is how often a recording's packets are sent.
	sendEvery = 200 * time.Millisecond
	// packetsPerPart keeps a part within a gRPC message, whatever its names.
	packetsPerPart = 400
)

// Record implements pb.OperatorServer.
func (d *daemon) Record(request *pb.RecordRequest, stream pb.Operator_RecordServer) error {
	period, sample := time.Duration(request.GetNanos()), request.GetSample()
	if period <= 0 || period > maxRecording || !(sample >= 0 && sample <= 1) {
		return status.Errorf(codes.InvalidArgument, "a recording lasts up to %v, and its sample is from 0 to 1", maxRecording)
	}
	recorder, err := d.plane.Record(sample)
	if err != nil {
		return status.Error(codes.Aborted, err.Error())
	}
	defer recorder.Close()
	if err := stream.Send(&pb.Recording{Routes: d.routes()}); err != nil {
		return err
	}
	for end := time.Now().Add(period); time.Now().Before(end); {
		select {
		case <-stream.Context().Done():
			return stream.Context().Err()
		case <-time.After(min(sendEvery, time.Until(end))):
		}
		if err := sendRecorded(recorder, stream); err != nil {
			return err
		}
	}
	return stream.Send(&pb.Recording{Routes: d.routes()})
}

func sendRecorded(recorder *datapath.Recorder, stream pb.Operator_RecordServer) error {
	packets, leftOut := recorder.Take()
	for batch := range slices.Chunk(packets, packetsPerPart) {
		part := &pb.Recording{LeftOut: leftOut}
		leftOut = 0
		for _, p := range batch {
			part.Packets = append(part.Packets, &pb.ServedPacket{UnixNanos: p.At.UnixNano(), Item: p.Item, Place: uint32(p.Place), SizeBytes: uint32(p.Size)})
		}
		if err := stream.Send(part); err != nil {
			return err
		}
	}
	return nil
}
