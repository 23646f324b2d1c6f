(* The header and the numbers of a certificate file. Nothing here is trusted. *)
open Files

type t = {
  version : int;
  scale : Z.t;
  next : unit -> Z.t;
  finish : unit -> unit;  (* nothing may be left *)
}

let most_bytes = 1 lsl 29
let cut_short () = refuse "the data ends before the proof does"
let too_long () = refuse "the data goes on after the proof has ended"

let inflated data first =
  let stream = Zlib.inflate_init true and piece = Bytes.create 65536 and all = Buffer.create 65536 in
  let rec from place =
    let is_done, used, made =
      Zlib.inflate_string stream data place (String.length data - place) piece 0 65536 Z_SYNC_FLUSH in
    Buffer.add_subbytes all piece 0 made;
    if Buffer.length all > most_bytes then refuse "it unpacks to more than 512 MiB";
    if is_done then (if place + used < String.length data then too_long ())
    else if used + made = 0 then cut_short ()
    else from (place + used)
  in
  (try from first with Zlib.Error (_, cause) -> refuse "the data is damaged (%s)" cause);
  Buffer.contents all

let field header name =
  match Str.search_forward (Str.regexp ("\"" ^ name ^ "\" *: *\\([0-9]+\\)")) header 0 with
  | _ -> Z.of_string (Str.matched_group 1 header)
  | exception Not_found -> refuse "line 2: the header has no whole number `%s`" name

(* Signed LEB128. *)
let stream data =
  let place = ref 0 in
  let rec number so_far shift =
    if !place = String.length data then cut_short ();
    if shift > 56 then refuse "a number is longer than 9 bytes";
    let byte = Char.code data.[!place] in
    incr place;
    if byte < 128 then so_far + (((byte lxor 64) - 64) lsl shift)
    else number (so_far + ((byte - 128) lsl shift)) (shift + 7)
  in
  ((fun () -> Z.of_int (number 0 0)), fun () -> if !place < String.length data then too_long ())

(* Version 1 has four arrays of differences, with all first bytes before all second ones. They make one sum. *)
let arrays field data =
  let lengths = List.map field [ "items"; "cells"; "valuations"; "multipliers" ] and place = ref 0 in
  if Z.(of_int 8 * List.fold_left add zero lengths) <> Z.of_int (String.length data)
    then refuse "the data does not fit the header";
  let array name =
    let count = Z.to_int (field name) and first = !place and sum = ref Z.zero in
    place := first + (8 * count);
    Array.to_list @@ Array.init count (fun k ->
        let folded = Z.of_bits (String.init 8 (fun plane -> data.[first + (plane * count) + k])) in
        let half = Z.shift_right folded 1 in
        sum := Z.add !sum (if Z.is_odd folded then Z.lognot half else half);
        !sum)
  in
  let counts = array "items" in
  let cells = array "cells" in
  let flags = array "valuations" in
  let multipliers = List.map (Z.mul (field "step")) (array "multipliers") in
  let left =
    ref (List.concat [ [ Z.zero; field "items" ]; counts; cells; [ Z.zero; field "valuations" ]; flags; multipliers ])
      in
  let next () = match !left with [] -> cut_short () | first :: rest -> left := rest; first in
  (next, fun () -> if !left <> [] then too_long ())

let parse file =
  if not (Str.string_match (Str.regexp "udbench certificate\n\\(.*\\)\n") file 0) then
    refuse "not a certificate: it does not begin with `udbench certificate` and a header";
  let body = Str.match_end () and header = Str.matched_group 1 file in
  let version = try field header "format_version" with Refused _ -> Z.one in
  if Z.lt version Z.one || Z.gt version (Z.of_int 5) then refuse "line 2: only the versions 1 to 5 are known";
  let scale = field header "scale" and data = inflated file body in
  let next, finish = if Z.equal version Z.one then arrays (field header) data else stream data in
  { version = Z.to_int version; scale; next; finish }
