(* A market from the text that `udbench convert` writes. This file is trusted: the theorem is about what it returns. *)
open Files
module E = Extracted

type t = {
  market : E.market;
  items : int;
  decimals : int;  (* of a profit: those of a tick and those of the sizes *)
}

let is_digits text = text <> "" && String.for_all (fun c -> '0' <= c && c <= '9') text
let power places = Z.pow (Z.of_int 10) places

let below most text =
  match int_of_string_opt text with
  | Some id when is_digits text && id < most -> id
  | _ -> refuse "expected a whole number below %d, found %S" most text

let number text =
  match String.split_on_char '.' text with
  | [ whole ] when is_digits whole -> Q.of_bigint (Z.of_string whole)
  | [ whole; part ] when is_digits whole && is_digits part ->
      Q.make (Z.of_string (whole ^ part)) (power (String.length part))
  | _ -> refuse "expected a number such as 12.5, found %S" text

let signed text =
  if text.[0] = '-' then Q.neg (number (String.sub text 1 (String.length text - 1))) else number text

(* The numbers of one kind count in the fewest decimals that hold them all. *)
let widen places x =
  while not (Z.divisible (power !places) (Q.den x)) do incr places done;
  x

let scaled places x = Q.to_bigint (Q.mul x (Q.of_bigint (power !places)))

let words line = List.filter (( <> ) "") (String.split_on_char ' ' (String.trim line))

let parse text =
  let lines = String.split_on_char '\n' text in
  let bidders, items, count =
    at "line 1" @@ fun () ->
    match words (List.hd lines) with
    | [ b; i; n ] -> (below 10_000_001 b, below 10_000_001 i, below max_int n)
    | _ -> refuse "expected `bidders items rows`. `udbench convert INSTANCE -o market.txt` writes such a file"
  in
  let tick_places = ref 0 and size_places = ref 0 and is_ruled = ref false and found = ref 0 in
  let values = Array.make bidders [] and points = Array.make items [] in
  let orders = ref [] and given = Hashtbl.create 16 in
  let money text = widen tick_places (number text) in
  let give key x = if Hashtbl.mem given key then refuse "this was given before" else Hashtbl.add given key x in
  let rule = function
    | [ (("floor" | "ceiling" | "step" | "ending") as word); i; x ] -> give (word, below items i) (money x)
    | [ "optional"; i; x ] -> give ("optional", below items i) (Q.of_int (below 2 x))
    | [ "point"; i; x ] -> let i = below items i in points.(i) <- money x :: points.(i)
    | [ "order"; j; k; x ] -> orders := (below items j, below items k, widen tick_places (signed x)) :: !orders
    | _ -> refuse "expected `bidder item value`, or a size, cost, outside option, set-up cost, shelf or price rule"
  in
  let row = function
    | [] -> ()
    | [ b; i; x ] when is_digits b ->
        let b = below bidders b in
        incr found;
        values.(b) <- (below items i, money x) :: values.(b)
    | [ "size"; b; x ] -> give ("size", below bidders b) (widen size_places (number x))
    | [ "outside"; b; x ] -> give ("outside", below bidders b) (money x)
    | [ "cost"; i; x ] -> give ("cost", below items i) (money x)
    | [ "setup"; i; x ] -> give ("setup", below items i) (money x)
    | [ "shelf"; k ] ->
        let places = below max_int k in
        if places = 0 then refuse "the shelf must hold at least 1 item";
        give ("shelf", 0) (Q.of_int places)
    | other -> is_ruled := true; rule other
  in
  let numbered k line = try row (words line) with Refused cause -> refuse "line %d: %s" (k + 2) cause in
  List.iteri numbered (List.tl lines);
  if !found <> count then refuse "line 1 announces %d valuations, but there are %d" count !found;

  let ticks = scaled tick_places in
  let find word id = Option.map ticks (Hashtbl.find_opt given (word, id)) in
  let or_zero word id = Option.value (find word id) ~default:Z.zero in
  let bidder b own : E.bidder =
    let ascending = List.sort_uniq (fun (i, _) (j, _) -> compare i j) own in
    if List.compare_lengths ascending own <> 0 then refuse "bidder %d has two valuations of one item" b;
    { size = scaled size_places (Option.value (Hashtbl.find_opt given ("size", b)) ~default:Q.one);
      outside = or_zero "outside" b;
      valuations = List.map (fun (i, x) -> (Z.of_int i, ticks x)) ascending }
  in
  let rule_of i own : E.rule =
    let has word = Hashtbl.mem given (word, i) and points = List.sort Z.compare (List.map ticks own) in
    let floor, ceiling =
      match points with
      | [] when has "floor" && (has "step" || not (has "ending")) -> (or_zero "floor" i, find "ceiling" i)
      | least :: _ when not (List.exists has [ "floor"; "ceiling"; "step"; "ending" ]) ->
          (least, Some (List.fold_left Z.max least points))
      | _ -> refuse "the rules of item %d rely on defaults. `udbench convert` spells them out" i
    in
    { floor; ceiling; step = or_zero "step" i; ending = or_zero "ending" i; points;
      may_withhold = Option.is_none ceiling || Z.sign (or_zero "optional" i) > 0 }
  in
  (* An item that the file does not have is valued by nobody, and has no cost and no rule. *)
  let by_item default all i = if Z.sign i >= 0 && Z.lt i (Z.of_int items) then all.(Z.to_int i) else default in
  let free : E.rule =
    { floor = Z.zero; ceiling = None; step = Z.zero; ending = Z.zero; points = []; may_withhold = true } in
  let order (j, k, x) : E.order = { dearer = Z.of_int j; cheaper = Z.of_int k; apart = ticks x } in
  let price_rules =
    if !is_ruled then Some (by_item free (Array.mapi rule_of points), List.rev_map order !orders) else None in
  let cost = by_item Z.zero (Array.init items (or_zero "cost")) in
  (* The sizes have been made whole by a power of ten. That multiplies the margins, so the set-up costs get it too. *)
  let setup_cost i = Option.map (fun x -> (Z.of_int i, Z.mul x (power !size_places))) (find "setup" i) in
  let setup_costs = List.filter_map setup_cost (List.init items Fun.id) in
  (* A shelf that holds all the items is none. *)
  let shelf =
    match Hashtbl.find_opt given ("shelf", 0) with
    | Some places when Q.lt places (Q.of_int items) -> Some (Q.to_bigint places)
    | _ -> None
  in
  { market = { bidders = Array.to_list (Array.mapi bidder values); cost; price_rules; setup_costs; shelf }; items;
    decimals = !tick_places + !size_places }

let show_profit own ticks =
  let sign = if Z.sign ticks < 0 then "-" else "" and whole, part = Z.div_rem (Z.abs ticks) (power own.decimals) in
  let fraction = Z.to_string (Z.add (power own.decimals) part) in
  sign ^ Z.to_string whole ^ if Z.sign part = 0 then "" else "." ^ String.sub fraction 1 own.decimals
