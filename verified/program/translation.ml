(* From the numbers of a certificate of any version to a proof for the checker. Nothing here is trusted: the theorem
   holds for every proof, so a fault can only make the bound worse. *)
open Files
module E = Extracted

let most_depth = 250
let highest_price = Z.pow (Z.of_int 10) 15
let sum, split, ranges_alone, pairs, thresholds = (0, 1, 2, 3, 4)

(* Unlike List.map and List.init, these promise to go from the first to the last. *)
let each list read = List.rev (List.rev_map read list)
let times count read = Array.to_list (Array.init count (fun _ -> read ()))

type context = {
  numbers : Numbers.t;
  items : int;
  valued : (int, int list) Hashtbl.t;  (* by bidder of the net market: its items *)
  orders : (int * int) list;
}

let within c least most what =
  let found = c.numbers.next () in
  if Z.lt found (Z.of_int least) || Z.gt found (Z.of_int most) then
    refuse "it has %s where %s must be, from %d to %d" (Z.to_string found) what least most;
  Z.to_int found

let take c count =
  let rec go left taken = if left = 0 then List.rev taken else go (left - 1) (c.numbers.next () :: taken) in
  go count []

let row c count =
  let written = take c count in
  if c.numbers.version = 1 then written
  else List.fold_left (fun later x ->
    (match later with [] -> x | next :: _ -> Z.add x next) :: later) [] (List.rev written)

(* Before version 3, a count of 0 could not stand for "none". *)
let is_listed c count what =
  match within c 0 count what with
  | 0 when c.numbers.version >= 3 -> false
  | found when found = count -> true
  | found -> refuse "it has %d where %s must be, which is %d" found what count

let deeper depth = if depth > most_depth then refuse "it is deeper than the limit of %d" most_depth else depth + 1

let arcs c =
  let count = if c.numbers.version < 3 then 0 else within c 0 Numbers.most_bytes "the number of arcs" in
  let tails = row c count in
  let rest = Array.of_list (take c (4 * count)) in
  let arc k from : E.arc =
    let column n = rest.((n * count) + k) in
    { from; to0 = column 0; arc_lo = column 1; arc_hi = Z.add (column 1) (column 2); arc_weight = column 3 }
  in
  List.mapi arc tails

let cuts c items =
  if not (is_listed c (List.length items) "the number of items") then []
  else
    let counts = each items (fun i -> (i, within c 1 Numbers.most_bytes "a number of cells")) in
    each counts (fun (i, count) -> (i, List.rev (List.tl (List.rev (row c count)))))

let free c cells bidders =
  let valued = Hashtbl.find c.valued in
  let count = List.fold_left (fun count b -> count + List.length (valued b)) 0 bidders in
  let flag i = (i, Z.sign (c.numbers.next ()) <> 0) in
  let flags =
    if is_listed c count "the number of valuations" then each bidders (fun b -> (b, each (valued b) flag)) else [] in
  let of_bidders =
    each flags (fun (b, own) -> (Z.of_int b, each own (fun (i, is_set) -> if is_set then row c (cells i) else []))) in
  let of_order (dearer, cheaper) = let first = row c (cells dearer) in (first, row c (cells cheaper)) in
  let has_orders = c.orders <> [] && is_listed c (List.length c.orders) "the number of orders" in
  E.Free (c.numbers.version < 3, of_bidders, if has_orders then each c.orders of_order else [])

(* A cut between the highest price and W parts "on sale" from "withheld". For `verify` all those cuts are the same, as
   it allows no price in between. The theorem covers such prices too, and there it matters: an item priced just below W
   lets the cheaper item of an order with a negative distance reach W, so that one no longer must be on sale. Moving the
   cut down to the highest price gives the bound of `verify`. Before version 5, no rule asks what is on sale. *)
let cut c =
  let written = c.numbers.next () in
  if c.numbers.version >= 5 then Z.min written highest_price else written

let halves c item half =
  let cut = cut c in let cheaper = half () in E.Split (Z.of_int item, cut, cheaper, half ())

(* A leaf of the ranges alone, a rule of version 3, is a sum with nothing in it. *)
let rec by_ranges c depth =
  match within c (-1) (c.items - 1) "an item" with
  | -1 -> E.Sum ([], [], Free (false, [], []))
  | item -> halves c item (fun () -> by_ranges c (deeper depth))

let by_pairs c depth =
  let splits = within c 0 Numbers.most_bytes "the number of splits" in
  let queue count = Queue.of_seq (List.to_seq (take c count)) in
  let nodes = queue ((2 * splits) + 1) in
  let offsets = queue splits in
  let pop from = match Queue.take_opt from with Some x -> x | None -> refuse "its splits and leaves are no tree" in
  let slopes () =
    let found = ref [] in
    for low = 0 to c.items - 1 do
      for high = low + 1 to c.items - 1 do
        let slope = c.numbers.next () in
        if Z.sign slope <> 0 then found := ((Z.of_int low, Z.of_int high), slope) :: !found
      done
    done;
    !found
  in
  let rec box depth =
    let item = pop nodes in
    if Z.sign item < 0 then E.Leaf (slopes ())
    else let offset = pop offsets in let cheaper = box (deeper depth) in
    E.Cut (item, offset, cheaper, box (deeper depth))
  in
  E.ByPairs (box depth)

let by_thresholds c bidders =
  let arcs = arcs c in
  E.ByThresholds (arcs, each bidders (fun b -> (Z.of_int b, c.numbers.next ())))

let rec proof c bidders items depth =
  match (within c sum thresholds "a rule", c.numbers.version) with
  | rule, _ when rule = sum -> by_sum c bidders items depth
  | rule, _ when rule = split ->
      halves c (within c 0 (c.items - 1) "an item") (fun () -> proof c bidders items (deeper depth))
  | rule, 3 when rule = ranges_alone -> by_ranges c depth
  | rule, (4 | 5) when rule = pairs -> by_pairs c depth
  | rule, 5 when rule = thresholds -> by_thresholds c bidders
  | rule, version -> refuse "version %d has no rule %d" version rule

and by_sum c bidders items depth =
  let arcs = arcs c in
  let cuts = cuts c items and counts = Hashtbl.create 16 and taken = Hashtbl.create 16 in
  List.iter (fun (i, own) -> Hashtbl.replace counts i (1 + List.length own)) cuts;
  let cells i = Option.value (Hashtbl.find_opt counts i) ~default:1 and most = Hashtbl.length c.valued in
  let region () =
    let own = times (within c 1 most "the size of a region") (fun () -> within c 0 (most - 1) "a bidder") in
    List.iter (fun b -> Hashtbl.replace taken b ()) own;
    let ordered = List.concat_map (fun (dearer, cheaper) -> [ dearer; cheaper ]) c.orders in
    let items = List.sort_uniq compare (ordered @ List.concat_map (Hashtbl.find c.valued) own) in
    let steps = each items (fun i -> (Z.of_int i, row c (cells i))) in
    (List.map Z.of_int own, steps, proof c own items (deeper depth))
  in
  let regions = times (within c 0 most "the number of regions") region in
  let last = free c cells (List.filter (fun b -> not (Hashtbl.mem taken b)) bidders) in
  let summands =
    List.fold_right (fun (own, steps, proof) others -> E.Region (own, steps, proof, others)) regions last in
  E.Sum (arcs, List.map (fun (i, own) -> (Z.of_int i, own)) cuts, summands)

let certificate (own : Market.t) (numbers : Numbers.t) : E.certificate =
  if numbers.version < 5 && E.is_product_line own.market then
    refuse "it is of version %d, and a market with a shelf or set-up costs needs version 5" numbers.version;
  let merging = numbers.version >= 3 and items = List.init own.items Z.of_int and valued = Hashtbl.create 16 in
  match E.net_market own.market numbers.scale merging items with
  | None -> refuse "its scale is not positive, or the market's valuations are too large"
  | Some (setting, members) ->
      let note (b, (member : E.member)) =
        Hashtbl.add valued (Z.to_int b) (List.map (fun (i, _) -> Z.to_int i) member.values) in
      List.iter note (E.entries members);
      let orders = List.map (fun (o : E.order) -> (Z.to_int o.dearer, Z.to_int o.cheaper)) setting.rules.orders in
      let c = { numbers; items = own.items; valued; orders } in
      let its_proof = proof c (List.init (Hashtbl.length valued) Fun.id) (List.init own.items Fun.id) 0 in
      numbers.finish ();
      { its_scale = numbers.scale; merging; items; its_proof }
