;; Compares a chunk's lines with models, sixteen bytes at a time. What a line means is decided in TypeScript.
;; It imports nothing, so it can reach nothing but its own memory.
;;
;; A model says of each of 256 places which bytes may stand there. Its first half has the lowest of them, and its second
;; half how far above that they may go: 0 for a fixed letter, 9 for any digit, and 255 past the model's end.
(module
  (memory (export "memory") 22 22)

  ;; The chunk starts at 0, and ends with a newline.
  (global $ROOM (export "ROOM") i32 (i32.const 0x50000))
  (global $ENVELOPE (export "ENVELOPE") i32 (i32.const 0x50400))
  ;; Up to 256 rows of 40 bytes. At 0, the line's start; 4, the message's; 8, its end; 12, the pid; 16, the milliseconds
  ;; since midnight; 20, the message's slot; 24, whether it fits the model there; 28 and 32, the address; 36, the port.
  (global $ROWS (export "ROWS") i32 (i32.const 0x51000))
  (global $ROWS_END i32 (i32.const 0x53800))
  ;; Four bytes for each slot: where its message has an address that varies, and its length; the same for the port.
  (global $FIELDS (export "FIELDS") i32 (i32.const 0x54000))
  ;; 2,048 slots, each with the model of a message.
  (global $MESSAGES (export "MESSAGES") i32 (i32.const 0x60000))

  ;; Where, from a line's start, the envelope has "hh:mm:ss", the end of the time stamp, and the pid.
  (global $clockAt (mut i32) (i32.const 0))
  (global $tailAt (mut i32) (i32.const 0))
  (global $pidAt (mut i32) (i32.const 0))
  ;; The latest address. It starts at 8, so that the comparison never reads before the memory.
  (global $addressAt (mut i32) (i32.const 8))
  (global $addressLength (mut i32) (i32.const 0))
  (global $misses (mut i32) (i32.const 0))

  (func (export "layOutEnvelope") (param $clock i32) (param $tail i32) (param $pid i32)
    (global.set $clockAt (local.get $clock))
    (global.set $tailAt (local.get $tail))
    (global.set $pidAt (local.get $pid)))

  ;; Makes a model that only the given bytes fit.
  (func (export "copyModel") (param $model i32) (param $from i32) (param $length i32)
    (memory.copy (local.get $model) (local.get $from) (local.get $length))
    (memory.fill (i32.add (local.get $model) (i32.const 256)) (i32.const 255) (i32.const 256))
    (memory.fill (i32.add (local.get $model) (i32.const 256)) (i32.const 0) (local.get $length)))

  (func $fits (param $at i32) (param $model i32) (param $length i32) (result i32)
    (local $excess v128)
    (loop $blocks
      (local.set $excess
        (v128.or
          (local.get $excess)
          (i8x16.sub_sat_u
            (i8x16.sub (v128.load (local.get $at)) (v128.load (local.get $model)))
            (v128.load offset=256 (local.get $model)))))
      (local.set $at (i32.add (local.get $at) (i32.const 16)))
      (local.set $model (i32.add (local.get $model) (i32.const 16)))
      (br_if $blocks (i32.gt_s (local.tee $length (i32.sub (local.get $length) (i32.const 16))) (i32.const 0))))
    (i32.eqz (v128.any_true (local.get $excess))))

  ;; Says whether the line at $start has the envelope, and only then writes to the row.
  (func $readEnvelope (export "readEnvelope") (param $start i32) (param $row i32) (param $before i32) (result i32)
    (local $at i32) (local $first i32) (local $messageAt i32)
    (local $byte i32) (local $pid i32) (local $since i32) (local $worth i32)
    (block $misfit
      (br_if $misfit (i32.eqz (call $fits (local.get $start) (global.get $ENVELOPE) (global.get $pidAt))))

      ;; The pid has one to nine digits.
      (local.set $at (local.tee $first (i32.add (local.get $start) (global.get $pidAt))))
      (loop $digits
        (if (i32.le_u (local.tee $byte (i32.xor (i32.load8_u (local.get $at)) (i32.const 0x30))) (i32.const 9))
          (then
            (local.set $pid (i32.add (i32.mul (local.get $pid) (i32.const 10)) (local.get $byte)))
            (local.set $at (i32.add (local.get $at) (i32.const 1)))
            (br $digits))))
      (br_if $misfit (i32.ge_u (i32.sub (i32.sub (local.get $at) (local.get $first)) (i32.const 1)) (i32.const 9)))

      ;; Then comes "]: ". A message that starts with a space, "(" or "[" may have more envelope to it.
      (br_if $misfit (i32.ne (i32.and (i32.load (local.get $at)) (i32.const 0xffffff)) (i32.const 0x203a5d)))
      (br_if $misfit (i32.eq (local.tee $byte (i32.load8_u offset=3 (local.get $at))) (i32.const 0x20)))
      (br_if $misfit (i32.eq (local.get $byte) (i32.const 0x28)))
      (br_if $misfit (i32.eq (local.get $byte) (i32.const 0x5b)))
      (local.set $messageAt (i32.add (local.get $at) (i32.const 3)))

      ;; The model has seen to it that these are digits.
      (local.set $at (i32.add (local.get $start) (global.get $clockAt)))
      (i32.mul (i32.and (i32.load8_u offset=0 (local.get $at)) (i32.const 15)) (i32.const 36_000_000))
      (i32.add (i32.mul (i32.and (i32.load8_u offset=1 (local.get $at)) (i32.const 15)) (i32.const 3_600_000)))
      (i32.add (i32.mul (i32.and (i32.load8_u offset=3 (local.get $at)) (i32.const 15)) (i32.const 600_000)))
      (i32.add (i32.mul (i32.and (i32.load8_u offset=4 (local.get $at)) (i32.const 15)) (i32.const 60_000)))
      (i32.add (i32.mul (i32.and (i32.load8_u offset=6 (local.get $at)) (i32.const 15)) (i32.const 10_000)))
      (i32.add (i32.mul (i32.and (i32.load8_u offset=7 (local.get $at)) (i32.const 15)) (i32.const 1000)))
      (br_if $misfit (i32.ge_u (local.tee $since) (i32.const 86_400_000)))
      (local.set $at (i32.add (local.get $at) (i32.const 9)))
      (local.set $worth (i32.const 1000))
      (loop $fraction
        (if (i32.lt_u (local.get $at) (i32.add (local.get $start) (global.get $tailAt)))
          (then
            (local.set $worth (i32.div_u (local.get $worth) (i32.const 10)))
            (local.set $byte (i32.and (i32.load8_u (local.get $at)) (i32.const 15)))
            (local.set $since (i32.add (local.get $since) (i32.mul (local.get $byte) (local.get $worth))))
            (local.set $at (i32.add (local.get $at) (i32.const 1)))
            (br $fraction))))
      ;; A step back may be the hour that repeats, which is for the stamp reader to judge.
      (br_if $misfit (i32.lt_s (local.get $since) (i32.sub (local.get $before) (i32.const 60_000))))

      (i32.store offset=0 (local.get $row) (local.get $start))
      (i32.store offset=4 (local.get $row) (local.get $messageAt))
      (i32.store offset=12 (local.get $row) (local.get $pid))
      (i32.store offset=16 (local.get $row) (local.get $since))
      (return (i32.const 1)))
    (i32.const 0))

  ;; Fills in where the message at $start ends, and gives its hash. That is the same for all that differ only in digits.
  (func $readMessage (param $start i32) (param $row i32) (result i32)
    (local $at i32) (local $block v128) (local $hash v128) (local $newlines i32)
    (local.set $at (local.get $start))
    (loop $blocks
      (local.set $block (v128.load (local.get $at)))
      (if (i32.eqz (local.tee $newlines (i8x16.bitmask (i8x16.eq (local.get $block) (i8x16.splat (i32.const 10))))))
        (then
          ;; Less "0", a digit is at most 9, and so all of them come out the same.
          (local.set $block (i8x16.sub (local.get $block) (i8x16.splat (i32.const 0x30))))
          (local.set $block (i8x16.max_u (local.get $block) (i8x16.splat (i32.const 9))))
          (local.set $hash (i32x4.add (local.get $hash) (local.get $block)))
          (local.set $hash (i32x4.mul (local.get $hash) (i32x4.splat (i32.const 0x1e3779b1))))
          (local.set $at (i32.add (local.get $at) (i32.const 16)))
          (br $blocks))))
    (i32.store offset=8 (local.get $row) (local.tee $at (i32.add (local.get $at) (i32.ctz (local.get $newlines)))))
    ;; The rest is among the line's last sixteen bytes. No envelope is shorter than that.
    (local.set $block (v128.load (i32.sub (local.get $at) (i32.const 16))))
    (local.set $block (i8x16.sub (local.get $block) (i8x16.splat (i32.const 0x30))))
    (local.set $block (i8x16.max_u (local.get $block) (i8x16.splat (i32.const 9))))
    (local.set $hash (i32x4.add (local.get $hash) (local.get $block)))
    (i32.wrap_i64
      (i64.shr_u
        (i64.mul
          (i64.add
            (i64.xor
              (i64x2.extract_lane 0 (local.get $hash))
              (i64.rotl (i64x2.extract_lane 1 (local.get $hash)) (i64.const 17)))
            (i64.extend_i32_u (i32.sub (local.get $at) (local.get $start))))
          (i64.const 0x1e3779b97f4a7c15))
        (i64.const 42))))

  ;; Fills in the slot of the message at $at, and says whether it fits the model there. Its hash gives it two slots, so
  ;; that two common messages do not put each other out for ever.
  (func $findModel (param $at i32) (param $length i32) (param $hash i32) (param $row i32) (result i32)
    (local $slot i32) (local $model i32)
    (i32.store offset=20 (local.get $row) (local.tee $slot (i32.shr_u (local.get $hash) (i32.const 11))))
    (if (i32.gt_u (local.get $length) (i32.const 256)) (then (return (i32.const 0))))
    (local.set $model (i32.add (global.get $MESSAGES) (i32.mul (local.get $slot) (i32.const 512))))
    (if (call $fits (local.get $at) (local.get $model) (local.get $length)) (then (return (i32.const 1))))
    ;; A new message gets the first slot if that is empty.
    (if (i32.eqz (i32.load (local.get $model))) (then (return (i32.const 0))))

    (local.set $slot (i32.and (local.get $hash) (i32.const 2047)))
    (local.set $model (i32.add (global.get $MESSAGES) (i32.mul (local.get $slot) (i32.const 512))))
    (if (call $fits (local.get $at) (local.get $model) (local.get $length))
      (then
        (i32.store offset=20 (local.get $row) (local.get $slot))
        (return (i32.const 1))))
    ;; Otherwise it gets the second, two times in three.
    (global.set $misses (i32.add (global.get $misses) (i32.const 1)))
    (if (i32.rem_u (global.get $misses) (i32.const 3)) (then (i32.store offset=20 (local.get $row) (local.get $slot))))
    (i32.const 0))

  ;; Fills in the address and the port of the message at $start, which fits the model in its slot.
  (func $readFields (param $start i32) (param $row i32)
    (local $fields i32) (local $at i32) (local $length i32) (local $port i32)
    (local.set $fields (i32.add (global.get $FIELDS) (i32.mul (i32.load offset=20 (local.get $row)) (i32.const 4))))

    (i32.store offset=28 (local.get $row) (i32.const 0))
    (if (local.tee $length (i32.load8_u offset=1 (local.get $fields)))
      (then
        (local.set $at (i32.add (local.get $start) (i32.load8_u (local.get $fields))))
        ;; Its first and last eight bytes are all of it. One of seven may be taken for new, which does no harm.
        (if (i32.or
              (i32.ne (local.get $length) (global.get $addressLength))
              (i32.or
                (i64.ne (i64.load (local.get $at)) (i64.load (global.get $addressAt)))
                (i64.ne
                  (i64.load (i32.add (local.get $at) (i32.sub (local.get $length) (i32.const 8))))
                  (i64.load (i32.add (global.get $addressAt) (i32.sub (local.get $length) (i32.const 8)))))))
          (then
            (global.set $addressAt (local.get $at))
            (global.set $addressLength (local.get $length))))
        (i32.store offset=28 (local.get $row) (global.get $addressAt))
        (i32.store offset=32 (local.get $row) (local.get $length))))

    (i32.store offset=36 (local.get $row) (i32.const -1))
    (if (local.tee $length (i32.load8_u offset=3 (local.get $fields)))
      (then
        (local.set $at (i32.add (local.get $start) (i32.load8_u offset=2 (local.get $fields))))
        (loop $digits
          (local.set $port
            (i32.add (i32.mul (local.get $port) (i32.const 10)) (i32.and (i32.load8_u (local.get $at)) (i32.const 15))))
          (local.set $at (i32.add (local.get $at) (i32.const 1)))
          (br_if $digits (local.tee $length (i32.sub (local.get $length) (i32.const 1)))))
        (i32.store offset=36 (local.get $row) (local.get $port)))))

  ;; Writes a row for each line from $start that has the envelope, as far as the first message that does not fit.
  (func (export "skim") (param $start i32) (param $end i32) (param $before i32) (result i32)
    (local $row i32) (local $at i32) (local $length i32) (local $hash i32) (local $fits i32)
    (local.set $row (global.get $ROWS))
    (global.set $addressLength (i32.const 0))
    (block $done
      (loop $lines
        (br_if $done (i32.ge_u (local.get $start) (local.get $end)))
        (br_if $done (i32.eqz (call $readEnvelope (local.get $start) (local.get $row) (local.get $before))))
        (local.set $hash (call $readMessage (local.tee $at (i32.load offset=4 (local.get $row))) (local.get $row)))
        (local.set $start (i32.add (i32.load offset=8 (local.get $row)) (i32.const 1)))
        (local.set $before (i32.load offset=16 (local.get $row)))
        ;; The newline is compared too, so the lengths must agree.
        (local.set $length (i32.sub (local.get $start) (local.get $at)))
        (local.set $fits (call $findModel (local.get $at) (local.get $length) (local.get $hash) (local.get $row)))
        (i32.store offset=24 (local.get $row) (local.get $fits))
        (if (local.get $fits) (then (call $readFields (local.get $at) (local.get $row))))
        (local.set $row (i32.add (local.get $row) (i32.const 40)))
        (br_if $lines (i32.and (local.get $fits) (i32.lt_u (local.get $row) (global.get $ROWS_END))))))
    (i32.div_u (i32.sub (local.get $row) (global.get $ROWS)) (i32.const 40))))
