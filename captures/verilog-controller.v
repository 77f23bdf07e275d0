// A small I2C controller and a target at 0x30, on an open-drain bus. To make the trace:
//   iverilog -o bench verilog-controller.v && vvp bench
`timescale 100ns / 100ns

// Writes (register, value) pairs from a table. A bit is five cycles of 600 ns: three low, two high.
module controller (input clk, inout scl, inout sda, output reg done = 0);
  localparam IDLE = 0, START = 1, BIT = 2, STOP = 3;
  reg scl_low = 0, sda_low = 0, refused = 0;
  reg [1:0] state = IDLE;
  reg [2:0] phase = 0, message = 0;
  reg [4:0] count = 0;
  reg [26:0] shifter = 0;
  reg [22:0] writes[0:3];

  initial begin
    writes[0] = {7'h30, 8'h00, 8'h00};  // wake
    writes[1] = {7'h30, 8'h06, 8'h4F};  // LED1: 10 mA
    writes[2] = {7'h30, 8'h04, 8'h01};  // LED1: on
    writes[3] = {7'h31, 8'h00, 8'h00};  // nothing answers here
  end

  assign scl = scl_low ? 1'b0 : 1'bz;
  assign sda = sda_low ? 1'b0 : 1'bz;

  always @(posedge clk) begin
    phase <= phase == 4 ? 0 : phase + 1;
    case (state)
      IDLE: if (phase == 4) begin
        if (message == 4) done <= 1;
        else state <= START;
        shifter <= {writes[message][22:16], 2'b01, writes[message][15:8], 1'b1, writes[message][7:0], 1'b1};
        count <= 0;
      end
      START: begin
        if (phase == 2) sda_low <= 1;
        if (phase == 4) {scl_low, state} <= {1'b1, 2'd2};
      end
      BIT, STOP: case (phase)
        0: sda_low <= state == STOP || !shifter[26];
        2: scl_low <= 0;
        3: if (scl !== 1) phase <= 3;  // the target stretches the clock
           else refused <= count % 9 == 8 && sda;
        4: if (state == STOP) begin
          sda_low <= 0;
          message <= message + 1;
          state <= IDLE;
        end else begin
          scl_low <= 1;
          shifter <= shifter << 1;
          count <= count + 1;
          if (refused || count == 26) state <= STOP;
        end
      endcase
    endcase
  end
endmodule

// Acknowledges writes to its address, and holds SCL low for 4.4 us after each byte.
module target (inout scl, inout sda);
  reg scl_low = 0, sda_low = 0, selected = 0;
  reg [7:0] received = 0;
  integer pulses = 0;

  assign scl = scl_low ? 1'b0 : 1'bz;
  assign #3 sda = sda_low ? 1'b0 : 1'bz;

  always @(negedge sda) if (scl) pulses = 0;
  always @(posedge scl) begin
    received = {received[6:0], sda};
    pulses = pulses + 1;
    if (pulses == 8) selected = received == 8'h60;
  end
  always @(negedge scl) begin
    sda_low = selected && pulses % 9 == 8;
    if (selected && pulses > 0 && pulses % 9 == 0) begin
      scl_low = 1;
      #44 scl_low = 0;
    end
  end
endmodule

module bench;
  tri1 scl, sda;
  wire done;
  reg clk = 0;

  controller controller (clk, scl, sda, done);
  target target (scl, sda);

  always begin
    #3 clk = 1;
    #3 clk = 0;
  end
  initial begin
    $dumpfile("verilog-controller.vcd");
    $dumpvars(0, scl, sda);
    wait (done) #50 $finish;
  end
endmodule
