(* The command. This file is trusted to print the checker's answer for the market that was read. *)
open Files

let check market_path path =
  let own = at market_path (fun () -> Market.parse (contents market_path)) in
  at path @@ fun () ->
  match Extracted.check own.market (Translation.certificate own (Numbers.parse (contents path))) with
  | Some bound -> Printf.printf "%s: no pricing earns more than %s\n" path (Market.show_profit own bound)
  | None -> refuse "the certificate proves nothing: a split, an arc, a region or a threshold breaks its rule"

let () =
  Gc.set { (Gc.get ()) with minor_heap_size = 1 lsl 20; space_overhead = 200 };
  let stop code message = prerr_endline message; exit code in
  match Sys.argv with
  | [| _; market; certificate |] -> (
      try check market certificate with
      | Refused cause -> stop 1 cause
      | Sys_error cause -> stop 2 cause
      | Stack_overflow | Out_of_memory -> stop 2 "there is not enough memory to check this certificate")
  | _ -> stop 2 "usage: check MARKET.txt CERTIFICATE"
